from spikeslab.experiments.judging.calibration import calibration
from spikeslab.experiments.running.job_log import log_to
from spikeslab.experiments.table_files import read_table, write_table

log_to(snakemake.log[0])
tables = {name: read_table(path) for name, path in snakemake.input.items()}
write_table(calibration(**tables), snakemake.output[0])
