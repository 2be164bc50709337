"""Converts whole folders of captures, each file on its own, so that a run can be shared out and resumed.

`inputs` finds the captures and `naming` gives each an output. `task_list` makes a `task` of each pair, and consults
the `records` of earlier runs for what is already done. The tasks run in `processes` on this machine, or on a Dask
`cluster`.
"""
