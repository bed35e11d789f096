"""What a running notebook and the command that runs it both need to know."""
