"""The work of a study's jobs: running samplers, baselines and other programs."""
