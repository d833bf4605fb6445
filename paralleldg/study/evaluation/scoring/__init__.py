"""The metrics of one chain against the true graph, which the `benchmarks` tables gather."""
