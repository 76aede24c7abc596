from spikeslab.experiments.running.job_log import log_to
from spikeslab.experiments.table_files import write_table
from spikeslab.experiments.theory.marginals import marginals

log_to(snakemake.log[0])
params = snakemake.params
histograms, errors = marginals(params.seed, params.chains, params.draws)
write_table(histograms, snakemake.output.histograms)
write_table(errors, snakemake.output.errors)
