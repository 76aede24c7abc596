from spikeslab.experiments.claims import evaluate
from spikeslab.experiments.job import log_to, read_table, write_table

log_to(snakemake.log[0])
claims, checks = evaluate({name: read_table(path) for name, path in snakemake.input.items()})
write_table(claims, snakemake.output.claims)
write_table(checks, snakemake.output.checks)
