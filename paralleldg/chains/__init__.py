"""Running chains on worker threads, and keeping their records on disk.

`driver.py` runs a set of chains, and `record.py` describes the file that each one writes.
"""
