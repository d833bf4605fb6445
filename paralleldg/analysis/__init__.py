"""From a user's table to a posterior, and what to do with one.

The public functions are in the files of this folder: `sampling.py`, `enumerated.py` and
`comparison.py`, with the class `Posterior` in `posterior.py`. A run passes through the subfolders
in this order: `arguments/`, `run/`, `stored/`, `summaries/`, and then `output/` or `prediction/`.
"""
