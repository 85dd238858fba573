"""The steps of the walkthrough. Each puts its fields and its results on a page."""
