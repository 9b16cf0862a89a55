# has a brace with no partner
mappings: {m: {record: {type: status, connection: '{a', time: '{t}'}}}
