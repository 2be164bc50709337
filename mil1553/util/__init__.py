"""Helpers that know nothing of MIL-STD-1553.

`decoding`, `csv_table` and `yamlfile` read the text files that users supply, and `guard` remembers those files so
that none is overwritten. `times` parses and prints times. `ragged`, `distinct`, `text_columns` and `prefetch`
are for speed, and `system` holds what differs on Windows.
"""
