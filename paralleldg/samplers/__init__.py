"""The samplers, one module each, behind `contract`."""
