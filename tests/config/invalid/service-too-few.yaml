# `at_least` is 2, but there are only 1 members
connections: [{id: a}]
services: [{id: s, at_least: 2, of: [a]}]
