"""Models whose data are partly unobserved, so that a chain samples them along with its graph."""
