"""Reading users' tables, and reading and writing Benchpress's file formats.

`table.read_table` is the entry point for a user's table. It works in three stages. `reading/`
turns the source into labelled columns of cells. `variables/` gives each column a role, such as
continuous or ordinal. `row_table` then chooses the model and makes the `Table`.
"""
