"""Simulated graphs, parameters and data."""
