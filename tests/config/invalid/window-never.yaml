# `repeat` never occurs
maintenance: [{start: 2026-11-08T01:00, duration: 1h, repeat: FREQ=DAILY;BYMONTH=2;BYMONTHDAY=30}]
