"""What is estimated from the records of chains, and whether to trust it."""
