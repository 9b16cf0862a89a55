# :4: connections['a']: the id 'a' is used twice
connections:
  - id: a
  - id: a
