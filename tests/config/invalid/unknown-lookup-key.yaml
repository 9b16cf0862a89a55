# mappings.m.record.state.form: unknown key; the nearest valid key is `from`
mappings:
  m:
    record: {type: status, connection: a, time: '{t}', state: {form: s}}
