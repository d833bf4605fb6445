"""From a config to its jobs, and which of their stored results are out of date."""
