from paralleldg.benchpress.stages import logged, simulate_parameters

with logged(snakemake.log[0], snakemake.params.job):
    simulate_parameters(snakemake.params.job)
