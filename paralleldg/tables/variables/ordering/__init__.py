"""The orders of levels that come from outside a column: from the user, and from the data.

An order makes a column ordinal. The user's order comes first. Then come the type that the file
declares and the order in the levels' own words, which `roles.categories` finds. The data come last.
"""
