"""The jobs of a study as plain values: what each is to do, its name, and what it leaves behind.

Every job is a process of its own that imports this folder, so nothing here imports a large
library other than NumPy.
"""
