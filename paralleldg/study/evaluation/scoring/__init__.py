"""The metrics of one chain against the true graph, which the `benchmarks` tables gather."""

REVISION = 1  # raise it when a correction changes a metric, so that studies score chains again
