from spikeslab.experiments.running.job_log import log_to

log_to(snakemake.log[0])
snakemake.params.plot.save(list(snakemake.input), **snakemake.output)
