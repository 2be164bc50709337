"""The parts that a file format's reader and writer build on.

A reader takes its bytes from a `source`, which hides pipes and `compression` and takes its notices; `joined_source`
is the same for consecutive files. `text` gives a source's lines, and `seekable` a file to seek in. `irig_time`
supplies a missing year, and `reorder` sorts messages that are nearly in order. The batches, with the `metadata` that
the reader found, travel as a `stream` to a `writer`, whose bytes go to a `sink`.
"""
