from paralleldg.benchpress.stages import logged, run_chain

with logged(snakemake.log[0], snakemake.params.job):
    run_chain(snakemake.params.job, snakemake.params.containers)
