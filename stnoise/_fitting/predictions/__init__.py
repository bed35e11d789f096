"""What a model predicts for a record's own sampling. The contract is in `base`."""
