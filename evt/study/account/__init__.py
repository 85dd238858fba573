"""The stages of a study whose lines of business add up to one account."""
