# snakemake --profile workflow/profiles/slurm      (see docs/guides/workflow.md)
executor: slurm
jobs: 200
local-cores: 2    # tables, figures and the report are made where Snakemake runs
latency-wait: 60  # seconds for a shared file system to show a job's output
retries: 2        # with twice the memory and time; a job goes on from its stored replicates
# If your cluster needs them:
# default-resources:
#   slurm_account: my_account
#   slurm_partition: my_partition
