# 'middle' is not a stream
connections: [{id: a, requires: [middle]}]
