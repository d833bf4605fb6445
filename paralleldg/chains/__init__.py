"""Running chains, and their records on disk."""
