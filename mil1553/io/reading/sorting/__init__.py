"""Sorts a table that is out of time order, in bounded memory.

Only its last row shows that a table is in order. So `table` first puts every batch on a `shelf`, while a `survey`
follows the time and its `steps`. A table in order then comes off the shelf as it went on. Any other is first
sorted there, by the merge sort in `external`. Rows keep their packet numbers.
"""
