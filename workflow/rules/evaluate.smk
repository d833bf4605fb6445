# From runs to tables and figures. A setup's `evaluation` says which of these rules it needs.


rule score:
    """Compare one run with the true graph: its AUC, and its true and false edges at each threshold."""
    input:
        chain=planned("chain"),
        graph=planned("graph"),
        rerun=if_outdated(),
    output:
        scores="results/scores/{name}.json",
    log:
        "results/logs/scores/{name}.log",
    container:
        STUDY.image
    resources:
        mem_mb=megabytes(),
        runtime=minutes(),
    params:
        script=script("score.py"),
        vertices=planned("vertices"),
        estimators=planned("estimators"),
        counts_steps=planned("counts_steps"),
        moral=planned("moral"),
    shell:
        "{params.script:q} --chain {input.chain:q} --graph {input.graph:q} "
        "--vertices {params.vertices} --estimators {params.estimators:q} "
        "--counts-steps {params.counts_steps} --moral {params.moral} "
        "--output {output.scores:q} > {log:q} 2>&1"


rule benchmarks:
    """Pool the scores of a setup's runs, and draw the ROC curves, acceptance rates and timings.

    The tables include ROC_data.csv, joint_benchmarks.csv, chains.csv and ranking.csv. The ROC curves
    are in FPR_TPR_skel/, with variants in other folders, and figures.json lists every figure.
    The description is a JSON file that lists the runs, with their names and their files of scores.
    {prefix} is the `filename_prefix`. For directed truths, the rule runs again with moral_graph/ added to it.
    """
    input:
        scores=files_read_by("benchmarks"),
        rerun=if_outdated(job_of("benchmarks")),
    output:
        **tables("benchmarks", "results/{setup}/benchmarks/{prefix}"),
        figures="results/{setup}/benchmarks/{prefix}figures.json",
        done="results/{setup}/benchmarks/{prefix}benchmarks.done",
    log:
        "results/logs/{setup}/benchmarks/{prefix}benchmarks.log",
    wildcard_constraints:
        setup=ANY_SETUP,
        prefix=f"(?:{'|'.join(map(re.escape, STUDY.prefixes))})",
    container:
        STUDY.image
    resources:
        mem_mb=megabytes(job_of("benchmarks")),
        runtime=minutes(job_of("benchmarks")),
    params:
        script=script("evaluate.py"),
        description=planned("description", job_of("benchmarks")),
    shell:
        "{params.script:q} --description {params.description:q} --output {output.figures:q} "
        "> {log:q} 2>&1"


# Every other evaluation, such as posterior_error, calibration or mcmc_traj_plots, is a rule of its
# own name. It reads the runs, their references, the true graphs or the data, and fills one folder.
for evaluation in [name for name in EVALUATIONS if name != "benchmarks"]:

    rule:
        name:
            evaluation
        input:
            files=files_read_by(evaluation),
            rerun=if_outdated(job_of(evaluation)),
        output:
            **tables(evaluation, os.path.join("results/{setup}", evaluation, "")),
            figures=os.path.join("results/{setup}", evaluation, "figures.json"),
            done=os.path.join("results/{setup}", evaluation, f"{evaluation}.done"),
        log:
            os.path.join("results/logs/{setup}", evaluation, f"{evaluation}.log"),
        wildcard_constraints:
            setup=ANY_SETUP,
        container:
            STUDY.image
        resources:
            mem_mb=megabytes(job_of(evaluation)),
            runtime=minutes(job_of(evaluation)),
        params:
            script=script("evaluate.py"),
            description=planned("description", job_of(evaluation)),
        shell:
            "{params.script:q} --description {params.description:q} --output {output.figures:q} "
            "> {log:q} 2>&1"
