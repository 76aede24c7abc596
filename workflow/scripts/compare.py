from spikeslab.experiments.judging.comparisons import against_reference, beside_r
from spikeslab.experiments.running.job_log import log_to
from spikeslab.experiments.table_files import read_table, write_table

log_to(snakemake.log[0])
inputs = snakemake.input
coverage = read_table(inputs.coverage)
reference = read_table(inputs.reference[0]) if inputs.reference else None
write_table(beside_r(coverage, read_table(inputs.replicates)), snakemake.output.r_package)
write_table(against_reference(coverage, reference), snakemake.output.reference)
