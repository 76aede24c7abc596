# The paper's experiments with every method at the paper's size, the R packages included.
#   snakemake --profile workflow/profiles/slurm --configfile workflow/configs/uncapped.yaml
# docs/guides/workflow.md gives its cost. A merged config cannot remove a cap, so each is put out
# of reach.
name: uncapped
batch_seconds: 1800
limits:
  pymc: &none {replicates: 1000000, draws: 1000000000, burn_in: 1000000000}
  pymc_compound: *none
  r_ssvs: *none
  r_wbb: *none
  r_bbssl: *none
  r_susie: *none
experiments:
  setting_1: &lifted {limits: {r_ssvs: *none, r_bbssl: *none}}
  setting_2: *lifted
