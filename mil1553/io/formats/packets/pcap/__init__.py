"""Classic pcap: written with nanosecond stamps, and read in either byte order and resolution.

`header` reads the file's header, or guesses a lost one. `reader` steps through the records, and after damage asks
`records` where the next one is. `writer` writes them.
"""
