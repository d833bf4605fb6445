"""The modules that a config's `resources` can name: generators and algorithms.

To add one, declare it as `contract.py` describes, and list it in `registry.py`.
"""
