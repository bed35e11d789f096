"""``stnoise compare``: one results folder against another."""
