"""The moves of one replica (a graph) under the tempered target of the rung that it is on."""
