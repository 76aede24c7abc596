from spikeslab.experiments.judging.comparisons import (
    against_reference,
    beside_r,
    counted_against_expected,
)
from spikeslab.experiments.running.job_log import log_to
from spikeslab.experiments.table_files import read_table, write_table

log_to(snakemake.log[0])
inputs, outputs = snakemake.input, snakemake.output
coverage, replicates = read_table(inputs.coverage), read_table(inputs.replicates)
reference = read_table(inputs.reference[0]) if inputs.reference else None
write_table(beside_r(coverage, replicates), outputs.r_package)
write_table(counted_against_expected(coverage, replicates), outputs.measures)
write_table(against_reference(coverage, reference, snakemake.params.independent), outputs.reference)
