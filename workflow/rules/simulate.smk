rule graph:
    input:
        job_in("adjmat", "inputs"),
    output:
        "results/adjmat/{name}.csv",
    log:
        "results/logs/adjmat/{name}.log",
    priority: 2
    container:
        IMAGE
    threads: 1
    resources:
        mem_mb=job_in("adjmat", "megabytes"),
        runtime=job_in("adjmat", "minutes"),
    params:
        version=RESULTS_VERSION,
    shell:
        IN_IMAGE


rule parameters:
    input:
        job_in("parameters", "inputs"),
    output:
        "results/parameters/{name}.{suffix}",
    log:
        "results/logs/parameters/{name}.{suffix}.log",
    priority: 2
    container:
        IMAGE
    threads: 1
    resources:
        mem_mb=job_in("parameters", "megabytes"),
        runtime=job_in("parameters", "minutes"),
    params:
        version=RESULTS_VERSION,
    shell:
        IN_IMAGE


rule data:
    input:
        job_in("data", "inputs"),
    output:
        "results/data/{name}.csv",
    log:
        "results/logs/data/{name}.log",
    priority: 2
    container:
        IMAGE
    threads: 1
    resources:
        mem_mb=job_in("data", "megabytes"),
        runtime=job_in("data", "minutes"),
    params:
        version=RESULTS_VERSION,
    shell:
        IN_IMAGE
