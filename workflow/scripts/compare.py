from spikeslab.experiments.comparisons import against_reference, beside_r
from spikeslab.experiments.job import log_to, read_table, write_table

log_to(snakemake.log[0])
inputs = snakemake.input
coverage = read_table(inputs.coverage)
reference = read_table(inputs.reference[0]) if inputs.reference else None
write_table(beside_r(coverage, read_table(inputs.replicates)), snakemake.output.r_package)
write_table(against_reference(coverage, reference), snakemake.output.reference)
