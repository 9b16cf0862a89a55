# :3: the key 'store' occurs twice
store: a.db
store: b.db
