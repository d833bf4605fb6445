"""Reading a file, a data frame or an array into a `Sheet`: labelled columns of typed cells.

`sources.read_sheet` picks one reader: `delimited`, `workbooks` or `frames`. For the first two,
`layout` finds the header and the start of the data, and `grid` then parses the rows into columns.
"""
