from snakemake.utils import min_version

min_version("9.7")


include: "workflow/rules/common.smk"
include: "workflow/rules/simulate.smk"
include: "workflow/rules/sample.smk"
include: "workflow/rules/evaluate.smk"
include: "workflow/rules/report.smk"


rule all:
    default_target: True
    input:
        [study.path for study in PLAN.reports],
        list(PLAN.trajectories),


onsuccess:
    for study in PLAN.reports:
        for note in study.notes:
            print(f"Warning: {note}")
        print(f"Results are in {os.path.dirname(study.path)}; open {study.path}")
