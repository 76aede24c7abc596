from pathlib import Path

from spikeslab.experiments.running.export import export
from spikeslab.experiments.running.job_log import log_to

log_to(snakemake.log[0])
folder = Path(snakemake.output[0])
export(snakemake.params.rows, snakemake.params.replicates, folder.with_name("store"), folder)
