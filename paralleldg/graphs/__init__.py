"""Decomposable graphs and their junction trees."""
