"""Helpers that know nothing of MIL-STD-1553."""
