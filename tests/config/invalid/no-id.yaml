# connections[0].id: this is required
connections: [{path: E1}]
