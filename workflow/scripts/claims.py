from spikeslab.experiments.judging.claims import evaluate
from spikeslab.experiments.running.job_log import log_to
from spikeslab.experiments.table_files import read_table, write_table

log_to(snakemake.log[0])
claims, checks = evaluate({name: read_table(path) for name, path in snakemake.input.items()})
write_table(claims, snakemake.output.claims)
write_table(checks, snakemake.output.checks)
