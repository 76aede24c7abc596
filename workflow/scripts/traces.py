from spikeslab.experiments.job import log_to, write_table
from spikeslab.experiments.traces import traces

log_to(snakemake.log[0])
write_table(traces(snakemake.params.trials, snakemake.params.lags), snakemake.output[0])
