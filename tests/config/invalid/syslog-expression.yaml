# not a regular expression
syslog: {patterns: [{match: '(', record: {type: alarm, connection: a}}]}
