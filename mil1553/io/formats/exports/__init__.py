"""Text that other programs print about a capture."""
