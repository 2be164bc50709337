"""Our own CSV, as docs/reference/tables.md describes.

`writer` spells whole columns at once with `cells`. `reader` has `bulk` read the usual rows, and reads the others one
by one with `values`.
"""
