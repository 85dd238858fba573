"""The years of several lines together: their correlation, and the events that they share."""
