"""A benchmark study: its config, the jobs that it implies, and what each job does.

- `config/` reads a config and checks its keys.
- `modules/` has the generators and algorithms that a config can name.
- `benchpress/` runs Benchpress's modules here, and writes modules for Benchpress.
- `evaluation/` has the metrics, tables and figures that a config can ask for.
- `plan/` turns a config into jobs, and finds the stored results that are out of date.
- `jobs/` describes those jobs as plain values, which the other folders share.
- `run/` does the work of the jobs. The scripts in `workflow/scripts/` call it.
- `results.py` opens a finished study.
- `workflow.py` answers the questions of Snakemake's rules, and `launch.py` starts Snakemake.
"""
