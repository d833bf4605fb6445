from paralleldg.benchpress.stages import logged, score

with logged(snakemake.log[0], snakemake.params.job):
    score(snakemake.params.job)
