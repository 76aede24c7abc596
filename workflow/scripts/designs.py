from spikeslab.experiments.job import log_to, write_table
from spikeslab.experiments.regions import designs

log_to(snakemake.log[0])
params = snakemake.params
write_table(designs(params.seed, params.d, params.replicates), snakemake.output[0])
