# a window has either `end` or `duration`
maintenance: [{start: 2026-11-08T01:00}]
