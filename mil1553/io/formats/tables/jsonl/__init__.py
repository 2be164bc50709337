"""JSON Lines: one object for each message, as docs/reference/tables.md describes.

`reader` has `bulk` read the usual lines, with `word_lists` for their words, and reads the others one by one.
"""
