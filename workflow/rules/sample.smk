rule chain:
    input:
        inputs_in("chains"),
    output:
        "results/chains/{name}.pdg",
    log:
        "results/logs/chains/{name}.log",
    container:
        STUDY.image
    threads: 1
    resources:
        mem_mb=megabytes_in("chains"),
        runtime=minutes_in("chains"),
    params:
        run=script("run_chain.py"),
    shell:
        "exec {params.run:q} > {log:q} 2>&1"


rule reference:
    input:
        inputs_in("references"),
    output:
        "results/references/{name}.json",
    log:
        "results/logs/references/{name}.log",
    container:
        STUDY.image
    threads: 1
    resources:
        mem_mb=megabytes_in("references"),
        runtime=minutes_in("references"),
    params:
        run=script("find_reference.py"),
    shell:
        "exec {params.run:q} > {log:q} 2>&1"


# This job enters the command's own image itself, so that no shell reads the arguments.
# Commands and their data go first, the largest first, so that a slow one is not left to run alone at the end.
rule external:
    input:
        inputs_in("external"),
        image_fetched,
    output:
        "results/external/{name}.pdg",
    log:
        "results/logs/external/{name}.log",
    priority: COMMAND_PRIORITY
    threads: 1
    resources:
        mem_mb=megabytes_in("external"),
        runtime=minutes_in("external"),
    params:
        run=script("run_external.py", on_host=True),
    shell:
        "exec {params.run:q} > {log:q} 2>&1"


rule trajectory:
    input:
        inputs_in("trajectories"),
    output:
        "results/trajectories/{name}.csv",
    log:
        "results/logs/trajectories/{name}.log",
    container:
        STUDY.image
    threads: 1
    resources:
        mem_mb=megabytes_in("trajectories"),
        runtime=minutes_in("trajectories"),
    params:
        run=script("export_trajectory.py"),
    shell:
        "exec {params.run:q} > {log:q} 2>&1"


# Compute nodes may have no network, so images are fetched where Snakemake runs. The output only
# marks the attempt: Snakemake deletes outputs, and other studies may share the image.
for fetch in STUDY.plan.fetches.values():

    rule:
        name:
            f"image_{os.path.basename(fetch.output)}"
        input:
            inputs_of(fetch),
        output:
            fetch.output,
        log:
            log_of(fetch.output),
        localrule: True
        params:
            run=script("fetch_images.py", on_host=True),
        shell:
            "exec {params.run:q} > {log:q} 2>&1"


# A target that fetches every image, and runs nothing else.
rule images:
    input:
        inputs_of(STUDY.fetch_all),
    output:
        STUDY.fetch_all.output,
    log:
        log_of(STUDY.fetch_all.output),
    localrule: True
    params:
        run=script("fetch_images.py", on_host=True),
    shell:
        "exec {params.run:q} > {log:q} 2>&1"
