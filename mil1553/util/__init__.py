"""Helpers that know nothing of MIL-STD-1553.

`decoding`, `csv_table` and `yamlfile` read the text files that users supply, and `guard` remembers those files so
that none is overwritten. `times` parses and prints times. `system` holds what differs on Windows, and
`pages` what the HTML pages share.

The rest work on whole columns. `ragged`, `distinct` and `text_columns` need only numpy. `arrays`, `text_scanning` and
`csv_columns` import pyarrow. `prefetch` reads ahead on a second thread.
"""
