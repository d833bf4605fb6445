"""The order that a column's levels have in themselves, by their words or by their numbers."""
