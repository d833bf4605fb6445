"""A benchmark study: its config, the jobs that it implies, and what each job does."""
