"""What differs between two captures. docs/diff.md says how messages are paired."""
