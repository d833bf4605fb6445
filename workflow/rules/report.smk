for study in PLAN.reports:

    rule:
        name:
            rule_name("report", study)
        input:
            [path for request in study.requests for path in outputs_of(request)],
        output:
            study.path,
        log:
            f"results/logs/output/{rule_name('report', study)}.log",
        container:
            IMAGE
        threads: 1
        resources:
            mem_mb=1000,
            runtime=10,
        params:
            settings=digest(study, __version__),
        shell:
            IN_IMAGE
