# `make`: every figure and verdict in a few minutes. Whatever a verdict rests on keeps the paper's
# chain length, and has as few replicates as expected coverage allows.
name: quick
seed: 2  # not the reference run's, so that the comparison with it is evidence
replicates: 30
limits:
  pymc: {replicates: 10}
  pymc_compound: {replicates: 1, draws: 300, burn_in: 100}
  r_ssvs: {replicates: 2, draws: 200, burn_in: 100}
  r_wbb: {replicates: 2, draws: 200, burn_in: 100}
  r_bbssl: {replicates: 2, draws: 200, burn_in: 100}
  r_susie: {replicates: 10, draws: 2000}
experiments:
  setting_1: &twelve {limits: {all: {replicates: 12}}}
  setting_2: *twelve
  thinning: *twelve
  acceptance_1: {replicates: 40, limits: {hmc: {replicates: 12}}}
  acceptance_2: *twelve
  retry_1: *twelve
  retry_2: *twelve
  retry_thinned: *twelve
  log_concave: *twelve
  lambda0_1: *twelve
  lambda0_2: *twelve
  steps_thinned: *twelve
  across_boundary: *twelve
  r_setting_1: &token {limits: {all: {replicates: 2, draws: 200, burn_in: 100}}}
  r_outside: *token
  length_1: &compiled {thin: [1, 4, 16], methods: [{method: ssvs, indicator_given: tau}]}
  length_outside: *compiled
regions: {points: 25}
