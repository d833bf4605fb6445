"""The samplers, one module each, behind the contract in `contract`."""
