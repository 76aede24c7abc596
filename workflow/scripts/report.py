from spikeslab.experiments.job import log_to, read_table
from spikeslab.experiments.provenance import provenance
from spikeslab.plots.report import write_report

log_to(snakemake.log[0])
inputs, params = dict(snakemake.input), snakemake.params
figures, template = inputs.pop("figures"), inputs.pop("template")
tables = {name: read_table(path) for name, path in inputs.items()}
origin = provenance(params.study, params.root, params.logs)
write_report(params.study, tables, figures, origin, **snakemake.output)
