# inventory: dateorder: unknown key; the nearest valid key is `date_order`
inventory: {file: a.csv, dateorder: day-first}
