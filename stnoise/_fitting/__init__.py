"""From data to a model's parameters. Start reading at `pipeline`, which every fit goes through."""
