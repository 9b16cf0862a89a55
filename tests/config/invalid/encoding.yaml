# 'rot13' is not an encoding
inputs: [{encoding: rot13}]
