# the record needs `time`
mappings: {m: {record: {type: status, connection: a, state: active}}}
