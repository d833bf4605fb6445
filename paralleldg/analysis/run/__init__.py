"""Running the chains for a table: learning the prior, deciding when to stop, and resuming."""
