"""Everything that faces Benchpress's modules. A module is a folder with a rule, script and schema.

To run one here, unchanged: `folders.py` finds it, `choice.py` matches it to a config's object,
`schemas.py` checks the keys, `rules.py` reads the rule, `module.py` describes the run, and
`staging.py` prepares the folder that it runs in.

To write one for Benchpress: `drop_in.py` makes a module of our samplers, and `export.py` makes one
of a user's program.
"""
