"""The data model: what was observed on a bus, as one message, as many messages in columns, and as a packet.

`linktype` defines the packet that stores one message: a header, the words, and optional tags. `header` packs and
unpacks that header by the names of its fields. Readers yield a `batch.Batch`, which holds many such packets as
numpy columns, and filters, analyses and writers work on those. For people and scripts, `codec` turns a packet into
a `message.Message` and back. All of these store only observations: a message's format and its words' roles are
derived, by `protocol.roles`.

`fields` names the fields that filters and Wireshark share. `start_time` finds a message's first bit from its
stamp, and `stopwatch` the time since a capture began. `word_text` spells words in bulk.
"""
