from paralleldg.benchpress.stages import logged, simulate_data

with logged(snakemake.log[0], snakemake.params.job):
    simulate_data(snakemake.params.job)
