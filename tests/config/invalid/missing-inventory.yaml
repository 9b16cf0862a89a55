# nowhere.csv: No such file
inventory: nowhere.csv
