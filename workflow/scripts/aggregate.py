from spikeslab.experiments.aggregate import aggregate
from spikeslab.experiments.job import log_to, write_table

log_to(snakemake.log[0])
for name, table in aggregate(snakemake.params.rows, snakemake.input)._asdict().items():
    write_table(table, snakemake.output[name])
