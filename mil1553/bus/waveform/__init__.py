"""The bus as a voltage over time: Manchester II (4.3.3.2), decoded and encoded.

To decode, `pulses` finds where the signal is clearly positive or negative, `words` reads syncs and bits from the
lengths of those pulses, and `receiver` drives both, block by block. It settles the polarity, and gathers the
words into the bursts from which `bus.monitor` makes messages. A `probe` may look on.

To encode, `encode` turns a batch of messages, with their faults, into the edges on each bus, and `ramps` gives
those their slope. `senders` says whose each word is.
"""
