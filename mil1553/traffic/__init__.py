"""What the messages of a capture show, by themselves and in their sequence. Filters, tables and analyses share it.

`facts` has the columns of one batch, `gaps` measures the time between neighbours, and `artefacts` finds the
monitor's own mistakes. `payloads` tells which data words are valid, and `history` follows each recurring message
through time.
"""
