version: 1
bit_numbering: lsb0
word_order: high_first
messages:
  nav:
    description: Every setting of version 1
    rt: 5
    sa: 3
    direction: receive
    channels: [2, 3]
    signals:
      whole: {word: 1, unit: ft, description: unsigned by default}
      scaled: {word: 2, type: signed, scale: 1/2, offset: 100}
      weighed: {word: 1, msb_weight: 16384}
      both: {word: 1, words: 2, word_order: low_first}
      state: {word: 1, bits: 3..0, values: {4: ready}}
      top: {word: 2, bit: 1, bit_numbering: msb1, type: boolean}
      digits: {word: 1, type: bcd}
  sync:
    rt: broadcast
    mode: 17
    direction: receive
    channel: 2
    signals:
      frame: {word: 1}
