"""A fitted model as the data's own sampling sees it. The contract is in `base`."""
