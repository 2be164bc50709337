"""The bus at the level of its words and voltages, below the level of messages.

`wire` defines the `Burst`: contiguous words from one transmitter, with their start time, syncs and defects.
Bursts come from the simulator, or from `waveform`, which decodes Manchester II from samples or edges. `monitor`
groups them into information transfers and makes a `Batch` of those, so that a simulation and an oscilloscope
trace are read by the same rules. `waveform` also goes the other way, from messages to voltages.
"""
