"""Reading one series from a delimited table. `read` lays out the steps."""
