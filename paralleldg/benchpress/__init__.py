"""Benchpress's config, the jobs that it implies, and our module for Benchpress."""
