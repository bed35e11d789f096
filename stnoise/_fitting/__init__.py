"""From data to a model's parameters."""
