rule score:
    input:
        job_in("scores", "inputs"),
    output:
        "results/scores/{name}.json",
    log:
        "results/logs/scores/{name}.log",
    container:
        IMAGE
    threads: 1
    resources:
        mem_mb=job_in("scores", "megabytes"),
        runtime=job_in("scores", "minutes"),
    params:
        version=RESULTS_VERSION,
    shell:
        IN_IMAGE


for study in PLAN.reports:
    for request in study.requests:

        rule:
            name:
                rule_name(request.module, study)
            input:
                inputs_of(request),
            output:
                outputs_of(request),
            log:
                f"results/logs/output/{rule_name(request.module, study)}.log",
            container:
                IMAGE
            threads: 1
            resources:
                mem_mb=2000,
                runtime=15 + len(request.runs) // 4,
            params:
                settings=digest(request, __version__),
            shell:
                IN_IMAGE
