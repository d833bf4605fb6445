# A benchmark study, from a config in Benchpress's format. workflow/README.md has a map of it.
#
#   graph -> parameters -> data -> chain or external -> score -> benchmarks -> report -> summary

from snakemake.utils import min_version

min_version("9.7")


include: "workflow/rules/common.smk"
include: "workflow/rules/simulate.smk"
include: "workflow/rules/sample.smk"
include: "workflow/rules/evaluate.smk"
include: "workflow/rules/report.smk"
include: "workflow/rules/images.smk"


rule all:
    """Every run, score, evaluation and report that the config asks for, and the summary."""
    input:
        STUDY.results(),
