"""JSON Lines: one object for each message, as docs/reference/tables.md describes."""
