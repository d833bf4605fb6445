"""Predicting and scoring new rows."""
