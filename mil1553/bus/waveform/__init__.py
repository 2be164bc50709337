"""Manchester II (4.3.3.2): from samples or edges to words, and back."""
