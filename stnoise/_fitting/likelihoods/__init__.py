"""Stage 2 of a fit: the likelihoods. The contract is in `base`, and `choice` picks one."""
