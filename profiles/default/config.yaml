# Snakemake reads this profile by itself, because it is beside the Snakefile. Flags override it.

# The triggers `code`, `params` and `input` are off. Each compares a rule with the one that made the
# stored result, and every release has recorded other `params`, so an upgrade would repeat hours of
# sampling. Instead a result's name holds its settings, and its receipt in results/receipts holds a
# hash of each program or data file that it depends on. If one of those has changed, the rule's
# input `rerun` is new.
rerun-triggers:
  - mtime
  - software-env

# If a job crashes, run the jobs that do not need it, and show its log.
keep-going: true
show-failed-logs: true

# Every job takes one core, so nothing is gained by solving an integer program to choose the next.
scheduler: greedy
