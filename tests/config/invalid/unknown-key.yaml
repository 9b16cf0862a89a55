# unknown-key.yaml:2: timezon: unknown key; the nearest valid key is `timezone`
timezon: UTC
