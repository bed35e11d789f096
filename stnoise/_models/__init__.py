"""The kinds of noise. "Adding a model" in docs/development.md lists what one must supply."""
