"""Showing a posterior: its files, its text in a terminal, and its report."""
