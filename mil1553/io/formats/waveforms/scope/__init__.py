"""Waveforms as CSV, from oscilloscopes and logic analysers.

`preamble` finds the columns and the time step in the lines before the samples, `rows` reads the samples, and
`reader` hands them on as traces. `writer` draws messages as such a file.
"""
