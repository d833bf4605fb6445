from paralleldg.benchpress.stages import logged
from paralleldg.evaluation.report import write_report

with logged(snakemake.log[0]):
    write_report(snakemake.params.job)
