from pathlib import Path

from spikeslab.experiments.running.job_log import log_to
from spikeslab.experiments.running.provenance import provenance
from spikeslab.experiments.table_files import read_table
from spikeslab.plots.report import write_report

log_to(snakemake.log[0])
inputs, params = dict(snakemake.input), snakemake.params
figures, template = inputs.pop("figures"), inputs.pop("template")
tables = {name: read_table(path) for name, path in inputs.items()}
store = Path(snakemake.output.html).with_name("store")
origin = provenance(params.study, params.root, params.logs, store)
write_report(params.study, tables, figures, origin, **snakemake.output)
