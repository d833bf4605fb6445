"""Reading a user's table: cells, then typed columns, then roles, then a `Table`.

`paralleldg.reading.table_for` takes a table through these stages. Each has a record as its result.

1. `cells/` reads the source into a `sheet.Sheet`, whose cells are numbers, words or missing.
2. `shapes` notices a sheet whose rows are not observations, such as a covariance matrix.
3. `roles/` makes a `cast.Cast`, in which each column has a role, such as continuous or left out.
4. `assembly` chooses the model, and makes the `model_input.Table`.

A stage warns only of doubts about its own reading. Doubts about the data are for `checks/`.
"""
