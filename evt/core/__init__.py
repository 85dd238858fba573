"""What every other package may use: errors, messages, settings, numbers and parallel work."""
