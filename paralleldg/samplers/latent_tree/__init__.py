"""The samplers whose state is the latent junction tree of Elmasri's paper."""
