"""Laws of claim size and count, and their compound sums."""
