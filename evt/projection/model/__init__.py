"""What next year is made of: parts, each with a count and a severity."""
