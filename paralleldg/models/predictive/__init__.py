"""The law of new rows under draws from the posterior."""
