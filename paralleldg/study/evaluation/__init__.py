"""The evaluations that a config can ask for, the metrics behind them, and the study's report.

To add one, declare it as `contract.py` describes, and list it in `registry.py`.
"""
