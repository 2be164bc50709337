"""MIL-STD-1553 itself, with no I/O. Paragraph numbers are those of MIL-STD-1553B.

Construct definitions hold every bit position and word sequence, and the rest of the project derives from them.
`words` defines the command, status and data words, and `flags` what a monitor notes about a message; `bits` turns
those definitions into masks and shifts. `editions` reads a command word as 1553A or 1553B does, with table I from
`mode_codes`. `formats` defines the ten message formats, and says for any commands who sends what, in which order.

An observed transfer passes through `roles`, which tells its commands, status words and data apart, then
`artefacts`, which finds the monitor's own mistakes, and `summary`, which puts it in one line. `rules` lists what a
capture can break, `timing` holds the standard's times, and `electrical` its limits for cables and waveforms.
"""
