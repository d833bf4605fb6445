"""Models whose data are partly unobserved, so that a chain samples the cells with its graph."""
