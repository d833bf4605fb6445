rule chain:
    input:
        job_in("chains", "inputs"),
    output:
        "results/chains/{name}.pdg",
    log:
        "results/logs/chains/{name}.log",
    container:
        IMAGE
    threads: 1
    resources:
        mem_mb=job_in("chains", "megabytes"),
        runtime=job_in("chains", "minutes"),
    params:
        job=job_in("chains"),
        version=__version__,
        containers=False,
    script:
        "../scripts/run_chain.py"


# This job enters the command's own image itself, so that no shell reads the arguments.
rule external:
    input:
        job_in("external", "inputs"),
    output:
        "results/external/{name}.pdg",
    log:
        "results/logs/external/{name}.log",
    threads: 1
    resources:
        mem_mb=job_in("external", "megabytes"),
        runtime=job_in("external", "minutes"),
    params:
        job=job_in("external"),
        version=__version__,
        containers=USE_CONTAINERS,
    script:
        "../scripts/run_chain.py"


rule trajectory:
    input:
        job_in("trajectories", "inputs"),
    output:
        "results/trajectories/{name}.csv",
    log:
        "results/logs/trajectories/{name}.log",
    container:
        IMAGE
    threads: 1
    resources:
        mem_mb=job_in("trajectories", "megabytes"),
        runtime=job_in("trajectories", "minutes"),
    params:
        job=job_in("trajectories"),
        version=__version__,
    script:
        "../scripts/export_trajectory.py"
