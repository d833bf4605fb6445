"""Simulation of graphs, of parameters on a graph, and of data from those parameters."""
