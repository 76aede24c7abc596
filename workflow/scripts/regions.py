from spikeslab.experiments.job import log_to, write_table
from spikeslab.experiments.regions import regions

log_to(snakemake.log[0])
write_table(regions(snakemake.params.points), snakemake.output[0])
