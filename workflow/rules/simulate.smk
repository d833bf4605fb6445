# The inputs of a study, for each seed in `seed_range`: a true graph, its parameters, and data.

FIRST = 10**6  # a priority above that of any run


rule graph:
    """Draw a true graph with a generator from the config's `resources.graph`.

    trilearn_bandmat and trilearn_rand_bandmat draw the autoregressive (AR) graphs, and trilearn_cta
    draws those of the Christmas tree algorithm (CTA).
    """
    input:
        rerun=if_outdated(),
    output:
        graph="results/adjmat/{name}.csv",
    log:
        "results/logs/adjmat/{name}.log",
    priority: FIRST
    container:
        STUDY.image
    resources:
        mem_mb=megabytes(),
        runtime=minutes(),
    params:
        script=script("simulate_graph.py"),
        generator=planned("generator"),
        generator_keys=planned("keys"),
        seed=planned("seed"),
    shell:
        "{params.script:q} --generator {params.generator:q} --keys {params.generator_keys:q} "
        "--seed {params.seed} --output {output.graph:q} > {log:q} 2>&1"


rule parameters:
    """Draw a distribution that has the graph, with a generator from `resources.parameters`.

    It is a matrix (.csv) of covariances, of arrows' weights or of Ising couplings, or else tables of
    probabilities (.npz). If the config names a file of parameters, that is the input `fixed`.
    """
    input:
        graph=planned("graph"),
        fixed=planned("fixed"),
        rerun=if_outdated(),
    output:
        parameters="results/parameters/{name}.{suffix,csv|npz}",
    log:
        "results/logs/parameters/{name}.{suffix}.log",
    priority: FIRST
    container:
        STUDY.image
    resources:
        mem_mb=megabytes(),
        runtime=minutes(),
    params:
        script=script("simulate_parameters.py"),
        generator=planned("generator"),
        generator_keys=planned("keys"),
        seed=planned("seed"),
    shell:
        "{params.script:q} --graph {input.graph:q} --fixed {input.fixed:q} "
        "--generator {params.generator:q} --keys {params.generator_keys:q} --seed {params.seed} "
        "--output {output.parameters:q} > {log:q} 2>&1"


rule data:
    """Simulate a data set from the parameters, with a generator from `resources.data`."""
    input:
        parameters=planned("parameters"),
        rerun=if_outdated(),
    output:
        data="results/data/{name}.csv",
    log:
        "results/logs/data/{name}.log",
    priority: FIRST
    container:
        STUDY.image
    resources:
        mem_mb=megabytes(),
        runtime=minutes(),
    params:
        script=script("simulate_data.py"),
        generator=planned("generator"),
        generator_keys=planned("keys"),
        seed=planned("seed"),
        discrete=planned("discrete"),
        precision=planned("precision"),
    shell:
        "{params.script:q} --parameters {input.parameters:q} --generator {params.generator:q} "
        "--keys {params.generator_keys:q} --seed {params.seed} --discrete {params.discrete} "
        "--precision {params.precision} --output {output.data:q} > {log:q} 2>&1"


rule generate:
    """Have another program draw a graph, parameters or data: a command, or a Benchpress module.

    It takes the place of one of the three rules above. It also rewrites a module's edge constraints.
    Only the inputs that the program needs are given, and the script enters any image itself.
    """
    input:
        graph=planned("graph"),
        parameters=planned("parameters"),
        data=planned("data"),
        constraints=planned("constraints"),
        image=image_fetched,
        rerun=if_outdated(),
    output:
        file="results/generated/{name}.{suffix,[A-Za-z0-9]+}",
    log:
        "results/logs/generated/{name}.{suffix}.log",
    priority: FIRST
    resources:
        mem_mb=megabytes(),
        runtime=minutes(),
    params:
        script=script("generate.py", on_host=True),
        program=planned("program"),
        seed=planned("seed"),
        expected=planned("expected"),
    shell:
        "{params.script:q} --program {params.program:q} --seed {params.seed} --expected {params.expected:q} "
        "--graph {input.graph:q} --parameters {input.parameters:q} --data {input.data:q} "
        "--constraints {input.constraints:q} --output {output.file:q} > {log:q} 2>&1"
