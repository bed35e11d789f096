"""One realization of a model, and all that can be done with it."""
