from spikeslab.experiments.running.job_log import log_to
from spikeslab.experiments.table_files import write_table
from spikeslab.experiments.theory.traces import traces

log_to(snakemake.log[0])
write_table(traces(snakemake.params.trials, snakemake.params.lags), snakemake.output[0])
