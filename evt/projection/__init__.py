"""Next year's claims, gross and net of a programme."""
