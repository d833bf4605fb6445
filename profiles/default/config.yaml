# Snakemake reads this profile by itself, because it is beside the Snakefile. Flags override it.

# A result's name and its receipt hold all that decides it. So an upgrade that only rewords a rule
# must not repeat hours of sampling, as the triggers `code`, `params` and `input` would.
rerun-triggers:
  - mtime
  - software-env

# If a job crashes, run the jobs that do not need it, and show its log.
keep-going: true
show-failed-logs: true

# Every job takes one core, so nothing is gained by solving an integer program to choose the next.
scheduler: greedy
