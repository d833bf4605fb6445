"""Users' tables, and Benchpress's file formats."""
