"""A cable layout: what each terminal receives from each other one, before the harness is built (MIL-HDBK-1553A 40.8).

`layout` describes the cable and its stubs. `circuit` solves it at each frequency, as lossy lines, and `paths` sends
a few words over every path, healthy and with each stub shorted, to find their amplitude and zero crossings.
"""
