"""Step 2: a cell as a number, a date or a unit."""
