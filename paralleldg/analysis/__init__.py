"""The Python interface: from a user's table to a posterior, and what to do with one.

`sampling.py` has `sample`, `enumerated.py` has `exact_posterior`, and `comparison.py` has
`compare`. `posterior.py` has the class `Posterior`, and `load`. A run passes through `arguments/`,
`run/`, `storage.py` and `summaries/`, and then to `output/` or, for prediction, `new_rows.py`.
"""
