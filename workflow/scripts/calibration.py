from spikeslab.experiments.calibration import calibration
from spikeslab.experiments.job import log_to, read_table, write_table

log_to(snakemake.log[0])
tables = {name: read_table(path) for name, path in snakemake.input.items()}
write_table(calibration(**tables), snakemake.output[0])
