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
        version=RESULTS_VERSION,
        containers=False,
    shell:
        IN_IMAGE


rule reference:
    input:
        job_in("references", "inputs"),
    output:
        "results/references/{name}.json",
    log:
        "results/logs/references/{name}.log",
    container:
        IMAGE
    threads: 1
    resources:
        mem_mb=job_in("references", "megabytes"),
        runtime=job_in("references", "minutes"),
    params:
        version=RESULTS_VERSION,
    shell:
        IN_IMAGE


# Compute nodes may have no network, so images are fetched where Snakemake runs.
# One that is there gets no rule: Snakemake deletes outputs, and other studies may share it.
for image in (image for image in PLAN.images.values() if not os.path.exists(image.output)):

    rule:
        name:
            f"image_{digest(image.image)}"
        output:
            image.output,
        log:
            f"results/logs/images/{digest(image.image)}.log",
        localrule: True
        shell:
            ON_HOST


rule images:
    input:
        list(PLAN.images),


# This job enters the command's own image itself, so that no shell reads the arguments.
# Commands and their data go first, the largest first, so that a slow one is not left to run alone at the end.
rule external:
    input:
        job_in("external", "inputs"),
        image_of_command,
    output:
        "results/external/{name}.pdg",
    log:
        "results/logs/external/{name}.log",
    priority: COMMAND_PRIORITY
    threads: 1
    resources:
        mem_mb=job_in("external", "megabytes"),
        runtime=job_in("external", "minutes"),
    params:
        version=RESULTS_VERSION,
        containers=USE_CONTAINERS,
    shell:
        ON_HOST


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
        version=RESULTS_VERSION,
    shell:
        IN_IMAGE
