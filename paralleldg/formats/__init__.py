"""Reading and writing Benchpress's files: matrices, data and trajectories."""
