"""Comparing the networks of the groups in one table."""
