# `until` is not after `since`
connections: [{id: a, since: 2026-02-01, until: 2026-01-01}]
