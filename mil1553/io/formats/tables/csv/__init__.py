"""Our own CSV, as docs/reference/tables.md describes.

`writer` spells whole columns at once with `cells`, and `reader` reads row by row.
"""
