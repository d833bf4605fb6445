"""What a run leaves behind, in memory and in a saved file."""
