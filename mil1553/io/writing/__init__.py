"""From a stream of messages to the user's outputs, in any format.

`output` is `mil1553.write`: it chooses the format, and feeds that format's writer. `split` does so for several files
at once. `left_out` then gives a notice if an output could be taken for a full copy of its input.
"""
