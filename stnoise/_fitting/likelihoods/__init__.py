"""Exact Gaussian likelihoods."""
