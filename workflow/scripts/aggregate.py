from spikeslab.experiments.running.aggregate import aggregate
from spikeslab.experiments.running.job_log import log_to
from spikeslab.experiments.table_files import write_table

log_to(snakemake.log[0])
for name, table in aggregate(snakemake.params.rows, snakemake.input)._asdict().items():
    write_table(table, snakemake.output[name])
