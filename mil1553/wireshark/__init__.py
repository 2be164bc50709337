"""Everything that puts 1553 into Wireshark: the Lua dissector, its profile, and live capture.

The dissector is written in `dissectors/src/`. `tables` generates its constants from the protocol's definitions,
`bundle` joins both into one Lua file, and `script` adds a user's ICD. `locations` finds Wireshark's folders, and
`install` copies the dissector and the profile into them.

`mil1553 open` needs nothing installed. `opening` decides whether Wireshark gets the file itself, a copy as
pcapng, or one part of a large recording (`parts`, `file_set`), and `window` starts Wireshark on that.

For live capture, Wireshark runs the `launcher`; `extcap` answers its calls, for the `interfaces` that we offer.
"""
