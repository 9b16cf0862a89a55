# `silence` needs `since`
connections: [{id: a, errors: {silence: clean}}]
