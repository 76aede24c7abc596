from spikeslab.experiments.judging.evaluation import evaluate
from spikeslab.experiments.running.job_log import log_to
from spikeslab.experiments.table_files import read_table, write_table

log_to(snakemake.log[0])
tables = {name: read_table(path) for name, path in snakemake.input.items()}
for name, table in evaluate(tables)._asdict().items():
    write_table(table, snakemake.output[name])
