"""What the samplers that tune themselves share: all that runs before their main chains.

`ensemble.py` runs unrecorded chains side by side. As *learning chains*, from a fixed seed, they
learn the prior in the loop of `learning.py`. As *pilot chains*, from dispersed starts, they burn in
under the scheduler of `rounds.py`.
"""
