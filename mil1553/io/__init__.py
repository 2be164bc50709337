"""Reading and writing captures, in every format.

`reading` opens the user's inputs as one stream of batches, and `writing` stores such a stream. Neither names a
format: they ask the `registry`, which collects what the built-in `formats` and any plug-ins declare about themselves.
`base` holds what a format's reader and writer build on.
"""
