"""How a sampler records the changes to its graph, and how those are summed up."""
