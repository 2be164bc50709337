"""The mil1553 command, which only parses arguments and prints. The work is done in the package mil1553.

`main` finds the module of a command in `commands`. That takes shared groups of options, built with `options`, as one
argument each: `reading` (with those of `plug_ins`), `writing`, `checking`, `simulating`, and `many`, which leads to
`merging` or to a `folder_run`. Results are printed with `listing` and `tables`, and all else goes to standard error
through `notices`, `progress` and `console`. `extcap` is a second entry point, which Wireshark runs.

No module here imports numpy until a command runs, so that --help is quick.
"""
