"""Step 1: a file as sheets of cells."""
