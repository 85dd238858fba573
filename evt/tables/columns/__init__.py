"""Step 3: the table on a sheet, and the role of each column."""
