"""The MCMC samplers over graphs, each in a module or folder of its own.

`contract` says what a sampler must provide, and `registry` lists the samplers by name.
"""
