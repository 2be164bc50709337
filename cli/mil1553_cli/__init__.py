"""The mil1553 command: parses arguments and prints, nothing else."""
