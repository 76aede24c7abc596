from spikeslab.experiments.running.job_log import log_to
from spikeslab.experiments.table_files import write_table
from spikeslab.experiments.theory.curvature import curvature

log_to(snakemake.log[0])
write_table(curvature(), snakemake.output[0])
