"""`decode --rate`: every signal on one time base. docs/reference/ticks.md gives the rules.

`grid` says where the ticks fall, and `timeline` where the messages fall among them, whatever the recorder's clock did.
Transfers are `waiting` while a tick may still need them, and `thinning` drops those that none will see. `sampler`
yields `rows` for the ticks that the capture has passed.
From those, `table` makes record batches, and `lines` makes CSV and JSON Lines. `files` writes them.
"""
