"""What a Matplotlib figure holds, as files, as a digest and in words. `companion.show` uses it."""
