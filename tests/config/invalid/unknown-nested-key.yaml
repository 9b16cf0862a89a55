# :5: connections['a'].loopback.intervall: unknown key; the nearest valid key is `interval`
connections:
  - id: a
    loopback:
      intervall: 5
