"""From normal numbers to frames. ``base`` states the contract."""
