# `match` has no group (?P<port>...)
syslog: {patterns: [{match: down, record: {type: alarm, interface: '{port}'}}]}
