"""How a sampler logs the changes to its graph, and how they become edge probabilities."""
