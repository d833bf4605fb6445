rule score:
    input:
        inputs_in("scores"),
    output:
        "results/scores/{name}.json",
    log:
        "results/logs/scores/{name}.log",
    container:
        STUDY.image
    threads: 1
    resources:
        mem_mb=megabytes_in("scores"),
        runtime=minutes_in("scores"),
    params:
        run=script("score.py"),
    shell:
        "exec {params.run:q} > {log:q} 2>&1"


for setup in STUDY.plan.reports:
    for request in setup.requests:

        rule:
            name:
                request.rule
            input:
                inputs_of(request),
            output:
                request.output,
                request.done_marker,
                [report(table, category=setup.title) for table in tables_of(request)],
            log:
                request.log,
            container:
                STUDY.image
            threads: 1
            resources:
                mem_mb=2000,
                runtime=15 + len(request.runs) // 4,
            params:
                run=script("evaluate.py"),
            shell:
                "exec {params.run:q} > {log:q} 2>&1"
