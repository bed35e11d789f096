"""The exact likelihoods. Each whitens the data, and tests the model by what that leaves."""
