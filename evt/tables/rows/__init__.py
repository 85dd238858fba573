"""Step 4: typed rows, each in use or left out for a reason."""
