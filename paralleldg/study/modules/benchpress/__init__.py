"""Running Benchpress's algorithm modules, unchanged, as algorithms of a study.

A module is a folder with a Snakemake rule, a script and a schema. `folders.py` finds them,
`schemas.py` checks a config's keys, `rules.py` reads the rule, and `module.py` makes a run of it.
"""
