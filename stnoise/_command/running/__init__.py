"""Running one notebook in a kernel of its own."""
