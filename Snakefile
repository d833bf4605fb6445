from snakemake.utils import min_version

min_version("9.7")


include: "workflow/rules/common.smk"
include: "workflow/rules/simulate.smk"
include: "workflow/rules/sample.smk"
include: "workflow/rules/evaluate.smk"
include: "workflow/rules/report.smk"


# The study ends on the terminal, with its failed runs and the paths of its reports.
rule all:
    input:
        inputs_of(STUDY.plan.summary),
    output:
        STUDY.plan.summary.output,
    log:
        log_of(STUDY.plan.summary.output),
    localrule: True
    params:
        run=script("summarise.py", on_host=True),
    shell:
        "{params.run:q} 2>&1 | tee {log:q} >&2"
