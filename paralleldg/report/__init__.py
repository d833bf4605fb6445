"""Pages, drawings and their style. All of it takes plain data."""
