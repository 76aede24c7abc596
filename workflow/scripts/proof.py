from spikeslab.experiments.running.job_log import log_to
from spikeslab.experiments.table_files import write_table
from spikeslab.experiments.theory.proved_steps import column_scales, proved_steps
from spikeslab.experiments.theory.scaling import scaling

log_to(snakemake.log[0])
params, outputs = snakemake.params, snakemake.output
write_table(proved_steps(params.seed, params.d, params.pairs), outputs.proved_steps)
write_table(column_scales(params.seed, params.replicates), outputs.column_scales)
write_table(scaling(params.seed, params.d, params.replicates), outputs.scaling)
