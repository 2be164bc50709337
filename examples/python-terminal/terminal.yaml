# What terminal.py implements, for `mil1553 validate --description`.
broadcast: false
mode_codes: [2, 4, 5, 8]
detects_illegal: false
