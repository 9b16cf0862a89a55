# its member 'b' is no listed connection or service
connections: [{id: a}]
services: [{id: s, any_of: [a, b]}]
