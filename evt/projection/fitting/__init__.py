"""From claims and policies to the model."""
