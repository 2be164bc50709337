# An ICD with names, rates, legal commands, validity, limits, checksums and layouts.
version: 1
bit_numbering: lsb0
terminals:
  5: {name: INU, receive: [], transmit: {3: [4]}, mode_codes: [2], wrap_around: false}
  6: Engine
messages:
  air:
    rt: 5
    sa: 3
    direction: transmit
    rate: 50Hz
    checksum: {word: 4, type: 1760}
    signals:
      good: {word: 1, bit: 15, type: boolean}
      altitude: {word: 2, scale: 2, unit: ft, min: 0, max: 60000, valid_if: good, values: {65535: not available}}
      targets: {word: 3, no_value: {255: sensor off}}
  fuel:
    rt: 6
    sa: 1
    direction: transmit
    rate: aperiodic
    when: {page: fuel}
    signals:
      page: {word: 1, values: {1: fuel, 2: oil}}
      mass: {word: 2, unit: kg}
  oil:
    rt: 6
    sa: 1
    direction: transmit
    when: {page: [2]}
    valid_if: {failed: false}
    signals:
      page: {word: 1, values: {1: fuel, 2: oil}}
      temperature: {word: 2, type: signed, unit: degC}
      failed: {word: 3, bit: 0, type: boolean}
  sum: {rt: 7, sa: 1, direction: receive, checksum: {word: last, type: sum}, signals: {first: {word: 1}}}
  negated: {rt: 7, sa: 2, direction: receive, checksum: {word: 3, type: negated_sum}, signals: {first: {word: 1}}}
  inverted: {rt: 7, sa: 3, direction: receive, checksum: {word: 3, type: inverted_sum}, signals: {first: {word: 1}}}
  xor: {rt: 7, sa: 4, direction: receive, checksum: {word: 3, type: xor}, signals: {first: {word: 1}}}
