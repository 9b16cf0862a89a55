# maintenance[0]: `end` is not after `start`
maintenance: [{start: 2026-11-08T03:00, end: 2026-11-08T01:00}]
