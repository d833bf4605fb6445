"""The burn-in of `tempered`, in which pilot chains tune the moves and the ladder.

`rounds.py` directs the burn-in, and is the place to start reading.
"""
