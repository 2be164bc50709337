"""What a file format builds on."""
