"""Turns a config into jobs, and finds which of their stored results are out of date."""
