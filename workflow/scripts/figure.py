import gc
from pathlib import Path

from spikeslab.experiments.running.job_log import log_to
from spikeslab.experiments.table_files import read_table

log_to(snakemake.log[0])
tables = {name: read_table(path) for name, path in snakemake.input.items()}
for name, plot in snakemake.params.plots.items():
    print(f"Drawing {name}", flush=True)
    plot.save(tables, Path(snakemake.output[0]).with_name(name))
    gc.collect(0)
