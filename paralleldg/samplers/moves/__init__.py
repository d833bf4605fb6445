"""Moves on decomposable graphs that several samplers share."""
