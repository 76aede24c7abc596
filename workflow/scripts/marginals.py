from spikeslab.experiments.job import log_to, write_table
from spikeslab.experiments.marginals import marginals

log_to(snakemake.log[0])
params = snakemake.params
histograms, errors = marginals(params.seed, params.chains, params.draws)
write_table(histograms, snakemake.output.histograms)
write_table(errors, snakemake.output.errors)
