# 'VC-5' is not one of T1
defaults: {path: VC-5}
