# Snakemake applies this to every run; it looks for it only here, beside the Snakefile.
rerun-incomplete: true  # resume after a kill
keep-going: true        # one job's failure leaves the others to finish
scheduler: greedy       # every job takes one core, so there is nothing to optimise
