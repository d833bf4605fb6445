from paralleldg.benchpress.stages import export_trajectory, logged

with logged(snakemake.log[0], snakemake.params.job):
    export_trajectory(snakemake.params.job)
