"""From the user's inputs, in any format, to one stream of messages."""
