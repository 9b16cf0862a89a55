# these form a cycle
services: [{id: a, all_of: [b]}, {id: b, any_of: [a]}]
