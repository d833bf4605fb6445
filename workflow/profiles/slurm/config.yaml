# Each rule sets its own threads, memory and run time from p and the chain's length.
executor: slurm
jobs: 200
latency-wait: 60
rerun-incomplete: true

# Jobs of a few seconds share a submission. With one core to a submission, they run in turn.
groups:
  - graph=simulate
  - parameters=simulate
  - data=simulate
  - score=scores
group-components:
  - simulate=10
  - scores=20
cores: 1
