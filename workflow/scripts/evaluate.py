from paralleldg.benchpress.stages import logged
from paralleldg.evaluation.modules import evaluate

with logged(snakemake.log[0]):
    evaluate(snakemake.params.job)
