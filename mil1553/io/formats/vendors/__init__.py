"""The binary files of vendors' bus monitors."""
