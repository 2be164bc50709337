# INFERRED from recorded traffic by `mil1553 words`. This is a draft, not the interface's specification.
# Signals are named after their words, and have no scales or units. Check each before you rely on it.
version: 1
bit_numbering: lsb0
messages:
  "ch2_rt05_t03":
    description: "Inferred from 2:05 T 03 04 (40 valid)"
    channel: 2
    rt: 5
    sa: 3
    direction: transmit
    checksum: {word: 4, type: "xor"}
    signals:
      w01_counter: {word: 1, description: "counter, step +3, no wrap seen"}
      w02_constant: {word: 2, description: "constant BEEF"}
      w03_bit3: {word: 3, bit: 3, type: boolean, description: "flags in bits 3, 0, 10 changes"}
      w03_bit0: {word: 3, bit: 0, type: boolean, description: "flags in bits 3, 0, 10 changes"}
      w04_checksum: {word: 4, description: "checksum (xor)"}
