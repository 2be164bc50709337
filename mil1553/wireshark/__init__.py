"""The Lua dissector and its profile: generating them, installing them, and starting Wireshark."""
