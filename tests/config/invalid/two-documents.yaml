# a second YAML document
timezone: UTC
---
store: a.db
