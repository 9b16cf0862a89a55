# from line 2
connections: [{id: a}
timezone: UTC
