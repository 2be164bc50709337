"""From the traces of any waveform format to messages: which traces form a bus, and with what polarity.

A format supplies a `Waveform` (in `recording`), which can decode any *tap*: one trace, or a pair. Unless --traces
says otherwise,

1. `taps` pairs the traces, and keeps the taps that carry words;
2. `survey` decodes all those at once, and counts which of them repeat or answer each other;
3. `grouping` drops the copies, and joins the rest into one or two buses.

`reader` then merges the taps of each bus, and says what was guessed. The words on the traces decide wherever they
can, and `names` settles the rest: by its words alone, a transmitter's pins look like an answer on the wrong bus.
"""
