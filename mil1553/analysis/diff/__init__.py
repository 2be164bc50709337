"""What differs between two captures, A and B.

`compare` runs the whole comparison. `fingerprints` reduces each message to numbers that are equal where its words
are. If the captures were made at different times, `offset` first finds what to add to B's, with the help of
`landmarks`. Then `align` slides a window along both, in which `by_time` or `by_order` pairs the messages, and
`changes` says how the two of each pair differ.

`summary` is apart from all that: it compares two different flights by their statistics.

Throughout, `i` holds rows of A and `j` holds their partners in B.
"""
