"""Whittle's likelihood and the pairwise one, for fields that have no affordable exact one."""
