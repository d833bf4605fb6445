from paralleldg.benchpress.stages import logged, simulate_graph

with logged(snakemake.log[0], snakemake.params.job):
    simulate_graph(snakemake.params.job)
