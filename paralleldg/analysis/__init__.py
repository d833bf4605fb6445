"""From a user's table to a posterior, and what to do with one."""
