# What a study ends with: a page for each setup, and a summary on the terminal.


rule report:
    """Gather the findings and the main figures of a setup's evaluations into one page."""
    input:
        evaluations_and_runs=lambda wildcards: report_of(wildcards).inputs,
        rerun=if_outdated(report_job),
    output:
        page=report("results/{setup}/report.html", category=title),
        failures=report("results/{setup}/failures.csv", category=title),
        jobs=report("results/{setup}/jobs.csv", category=title),
        index="results/{setup}/index.json",  # for paralleldg.load_study
        figures=report(
            directory("results/{setup}/report_figures"),
            patterns=["{figure}.png"],
            caption="figure_caption.rst",
            category=title,
            subcategory="Figures",
        ),
    log:
        "results/logs/{setup}/report.log",
    wildcard_constraints:
        setup=ANY_SETUP,
    container:
        STUDY.image
    resources:
        mem_mb=megabytes(report_job),
        runtime=minutes(report_job),
    params:
        script=script("write_report.py"),
        description=planned("description", report_job),
    shell:
        "{params.script:q} --description {params.description:q} --output {output.page:q} "
        "> {log:q} 2>&1"


rule summary:
    """Print the warnings, the runs that did not complete, and where the reports are."""
    input:
        pages=expand("results/{setup}/report.html", setup=SETUPS),
        rerun=if_outdated(),
    output:
        summary="results/summaries/{name}.txt",
    log:
        "results/logs/summaries/{name}.log",
    localrule: True
    params:
        script=script("summarise.py", on_host=True),
        descriptions=planned("descriptions"),
    shell:
        "{params.script:q} --descriptions {params.descriptions:q} --output {output.summary:q} "
        "2>&1 | tee {log:q} >&2"
