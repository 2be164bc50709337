"""What can be learnt from a capture.

Each analysis is fed one `Batch` at a time, keeps totals that do not grow with the capture, and gives its
result at the end: `inventory` (for `info`), `words`, `stats`, `check`, and `report`, which draws the last two.
`diff` compares two captures, `decode` writes an ICD's signals as a table, and `listing` and `plot` show
single messages. `measure` also sees the samples of an analogue trace, and judges their shape.

`check` and `stats` get each fact from `mil1553.traffic` and from `schedule`, so that they cannot disagree. `channels`
and `groups` are what they use to count by channel and terminal.
"""
