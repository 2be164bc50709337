"""Replays a capture through simulated buses, one for each channel.

`api` checks the changes that the user asks for. `player` reads the capture, and has `timing` work out when each
message began. `triage` makes a `recorded.RecordedMessage` of each that a bus can reproduce; the others bypass the
bus. A message with a known fault is first tried out in `faulty`. `channel` sends the commands at their recorded
times, and `stations` answer with the recorded words, or a user's model answers in their place. `rebuild` makes
the output from what the monitor heard, and `player` keeps it in the capture's order.

A `device_channel` is a channel with terminal devices. A channel with a controller device is left to `takeover`, where
the recorded terminals answer new commands from their `recollection`.
"""
