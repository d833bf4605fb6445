"""Turning a table's columns of cells into the variables of a model.

`casting` gives each column a role, such as continuous, ordinal or left out. `rows` then settles
which rows are kept, `choice` picks the model, and `cautions` finds reasons to doubt the answer.
`codebook` records what the cells meant, so that new rows can be read in the same way.
"""
