"""What can be learnt from a capture."""
