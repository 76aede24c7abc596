from pathlib import Path

from spikeslab.experiments.running.batches import run_batch
from spikeslab.experiments.running.job_log import log_to

log_to(snakemake.log[0])
output = Path(snakemake.output[0])
run_batch(snakemake.params.batch, output.parent.parent / "store", output)
