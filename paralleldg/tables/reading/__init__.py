"""Reading a file, a data frame or an array into a `Sheet`: labelled columns of cells.

`sources.read_sheet` is the entry point. The columns get their roles later, in `tables/variables/`.
"""
