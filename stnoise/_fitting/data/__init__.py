"""Users' data, checked and freed of their units, ready to be fitted."""
