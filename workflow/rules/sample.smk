# The runs: each algorithm of `resources.structure_learning_algorithms`, on each data set. A run is
# stored as a record (.pdg) of the graphs that it visited. A failed run is stored too, with its reason.

from snakemake.rules import Rule


rule chain:
    """Run a sampler or a baseline that comes with paralleldg.

    The module paralleldg runs our samplers, Elmasri's among them, and `learn`. Our versions of the
    competitors run here too: athomas_jtsamplers is GG99 and GT13, and trilearn_pgibbs is O19.
    """
    input:
        data=planned("data"),
        rerun=if_outdated(),
    output:
        chain="results/chains/{name}.pdg",
    log:
        "results/logs/chains/{name}.log",
    container:
        STUDY.image
    resources:
        mem_mb=megabytes(),
        runtime=minutes(),
    params:
        script=script("run_chain.py"),
        algorithm=planned("algorithm"),
    shell:
        "{params.script:q} --data {input.data:q} --algorithm {params.algorithm:q} "
        "--output {output.chain:q} > {log:q} 2>&1"


rule external:
    """Run another program: a command of the module external, or one of Benchpress's modules.

    The competitors' original programs run here, each in its own image. The script enters that image
    itself, so that it can time the program and stop it. The log shows the program's own command.
    """
    input:
        data=planned("data"),
        constraints=planned("constraints"),  # a module's edgeConstraints
        start=planned("input"),  # the run of its input_algorithm_id
        image=image_fetched,
        rerun=if_outdated(),
    output:
        chain="results/external/{name}.pdg",
    log:
        "results/logs/external/{name}.log",
    # Older versions of Snakemake take only a number.
    priority: largest_first if hasattr(Rule, "expand_priority") else 1
    resources:
        mem_mb=megabytes(),
        runtime=minutes(),
    params:
        script=script("run_external.py", on_host=True),
        algorithm=planned("algorithm"),
        estimator=planned("input_estimator"),
    shell:
        "{params.script:q} --data {input.data:q} --algorithm {params.algorithm:q} "
        "--constraints {input.constraints:q} --input {input.start:q} --input-estimator {params.estimator:q} "
        "--output {output.chain:q} > {log:q} 2>&1"


rule reference:
    """Find a posterior's edge probabilities accurately, for `posterior_error` to judge chains by."""
    input:
        data=planned("data"),
        rerun=if_outdated(),
    output:
        reference="results/references/{name}.json",
    log:
        "results/logs/references/{name}.log",
    container:
        STUDY.image
    resources:
        mem_mb=megabytes(),
        runtime=minutes(),
    params:
        script=script("find_reference.py"),
        target=planned("target"),
        tolerance=planned("tolerance"),
    shell:
        "{params.script:q} --data {input.data:q} --target {params.target:q} "
        "--tolerance {params.tolerance} --output {output.reference:q} > {log:q} 2>&1"


rule trajectory:
    """Write the run of the same name as CSV, in Benchpress's format. See `write_trajectories`."""
    input:
        chain=lambda wildcards: named(wildcards).output,
        data=planned("data"),
    output:
        trajectory="results/trajectories/{name}.csv",
    log:
        "results/logs/trajectories/{name}.log",
    container:
        STUDY.image
    resources:
        mem_mb=megabytes(),
        runtime=minutes(),
    params:
        script=script("export_trajectory.py"),
    shell:
        "{params.script:q} --chain {input.chain:q} --data {input.data:q} "
        "--output {output.trajectory:q} > {log:q} 2>&1"
