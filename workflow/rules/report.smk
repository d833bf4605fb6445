for setup in STUDY.plan.reports:

    rule:
        name:
            setup.rule
        input:
            inputs_of(setup),
        output:
            report(setup.output, category=setup.title),
            report(setup.failures_table, category=setup.title),
            report(setup.jobs_table, category=setup.title),
            report(
                directory(setup.figures_folder),
                patterns=["{figure}.png"],
                caption="figure_caption.rst",
                category=setup.title,
                subcategory="Figures",
            ),
        log:
            setup.log,
        container:
            STUDY.image
        threads: 1
        resources:
            mem_mb=1000,
            runtime=10,
        params:
            run=script("write_report.py"),
        shell:
            "exec {params.run:q} > {log:q} 2>&1"
