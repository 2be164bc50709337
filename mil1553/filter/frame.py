"""The fields of Wireshark's own "frame" protocol that filters know. "frame." is optional."""

from mil1553.model.fields import Field

FRAME_FIELDS = (
    Field("frame.number", "uint64", "Packet number in the input", "frame", "once"),
    Field("frame.time", "time", "Date, day of year, time of day or time from the start", "frame", "once"),
    Field("frame.time_relative", "seconds", "Time since the first message", "frame", "once"),
    Field("frame.time_epoch", "seconds", "Time since 1970", "frame", "once"),
)
