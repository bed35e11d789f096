"""From data to a model's parameters. Models call `entry`, and `pipeline` lists the stages."""
