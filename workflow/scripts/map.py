from spikeslab.experiments.running.job_log import log_to
from spikeslab.experiments.table_files import write_table
from spikeslab.experiments.theory.mixing_region import mixing_limits, mixing_region

log_to(snakemake.log[0])
asked, outputs = snakemake.params.asked, snakemake.output
write_table(mixing_region(snakemake.params.seed, **asked), outputs.mixing_region)
write_table(mixing_limits(asked["q"], asked["delta"], asked["sigma0"]), outputs.mixing_limits)
