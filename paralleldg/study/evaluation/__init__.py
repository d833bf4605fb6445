"""The evaluations that a config can ask for, the metrics behind them, and the study's report.

An evaluation is a job that writes tables and figures about one benchmark setup. To add one, declare
it as `contract.py` describes, and list it in `registry.py`.

The files here use these terms:

- A setting is one choice of graph, parameters and data. Each of its seeds gives a data set.
- A run is one algorithm's chain, or its single graph, on one data set.
- A series is an algorithm's id with one choice of the keys that change its chain, the seed aside.
- An engine says whose code ran, such as "paralleldg" or "external".
- A pair is two vertices, whether or not an edge joins them.
"""
