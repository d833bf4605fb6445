"""What faces other programs: modules for Benchpress, and the original parallelDG's commands."""
