"""MIL-STD-1553 itself, with no I/O. Paragraph numbers are those of MIL-STD-1553B."""
