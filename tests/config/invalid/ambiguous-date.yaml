# '03/04/2026' may be day first or month first
connections: [{id: a, since: 03/04/2026}]
