"""Checking what a caller gave, and turning it into a table, a model and a prior."""
