"""Stage 1 of a fit: users' data, checked and standardised. The contract is in `record`."""
