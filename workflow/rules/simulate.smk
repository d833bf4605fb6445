rule graph:
    input:
        inputs_in("adjmat"),
    output:
        "results/adjmat/{name}.csv",
    log:
        "results/logs/adjmat/{name}.log",
    priority: 2
    container:
        STUDY.image
    threads: 1
    resources:
        mem_mb=megabytes_in("adjmat"),
        runtime=minutes_in("adjmat"),
    params:
        run=script("simulate_graph.py"),
    shell:
        "exec {params.run:q} > {log:q} 2>&1"


rule parameters:
    input:
        inputs_in("parameters"),
    output:
        "results/parameters/{name}.{suffix}",
    log:
        "results/logs/parameters/{name}.{suffix}.log",
    priority: 2
    container:
        STUDY.image
    threads: 1
    resources:
        mem_mb=megabytes_in("parameters"),
        runtime=minutes_in("parameters"),
    params:
        run=script("simulate_parameters.py"),
    shell:
        "exec {params.run:q} > {log:q} 2>&1"


rule data:
    input:
        inputs_in("data"),
    output:
        "results/data/{name}.csv",
    log:
        "results/logs/data/{name}.log",
    priority: 2
    container:
        STUDY.image
    threads: 1
    resources:
        mem_mb=megabytes_in("data"),
        runtime=minutes_in("data"),
    params:
        run=script("simulate_data.py"),
    shell:
        "exec {params.run:q} > {log:q} 2>&1"
