from pathlib import Path

from spikeslab.experiments.batches import run_batch
from spikeslab.experiments.job import log_to

log_to(snakemake.log[0])
output = Path(snakemake.output[0])
run_batch(snakemake.params.batch, output.parent.parent / "store", output)
