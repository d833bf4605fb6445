"""The predictive distribution of new rows, under draws from the posterior."""
