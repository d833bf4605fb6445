"""What faces other programs: our module for Benchpress, and the original's commands."""
