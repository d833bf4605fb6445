"""Turning a `Sheet` of cells into a `Cast`, in which every column has its role.

The steps come in this order:

1. `selection` matches the options to the columns, with `requests` for codes and orders.
2. `cleaning` marks the missing cells, and takes units off numbers.
3. `screening` leaves out ids, dates and free text, and refuses stray words among numbers.
4. `casting` turns each column into a variable, with `words` for the order in a level's name.
5. `rows` transforms and drops rows, and so settles the roles of the columns of numbers.
6. `ordering` finds the orders that only the data show, by the statistics in `evidence`.
"""
