"""Severity and frequency distributions, and their compound sums."""
