"""What next year is made of: loss components, each with a frequency and a severity."""
