"""What a fit looks for beside its estimates, and the warnings that follow. See `diagnostics`."""
