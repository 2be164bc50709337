"""From a stream of messages to the user's outputs, in any format."""
