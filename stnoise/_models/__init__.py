"""The kinds of noise. `field_model` lists what one must supply."""
