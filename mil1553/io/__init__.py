"""Capture files: one module for each format, behind one reader and one writer interface."""
