"""The kinds of noise. Each says what its modes are, and the layers below do the rest."""
