from spikeslab.experiments.running.job_log import log_to
from spikeslab.experiments.table_files import write_table
from spikeslab.experiments.theory.finite_designs import designs

log_to(snakemake.log[0])
params = snakemake.params
write_table(designs(params.seed, params.d, params.replicates), snakemake.output[0])
