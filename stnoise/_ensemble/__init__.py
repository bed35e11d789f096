"""Averages over independent realizations, spread over threads or machines."""
