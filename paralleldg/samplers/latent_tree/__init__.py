"""The samplers whose state is the latent junction tree of Elmasri (arXiv:2209.02008).

The latent tree has a fixed number of *nodes*, joined by *links*. A node is a set of vertices, and
may be empty or lie inside another. The nodes that hold a vertex form that vertex's *subtree*. Two
vertices are adjacent in the graph if they share a node.
"""
