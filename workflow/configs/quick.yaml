# `make`: every figure and verdict at reduced size. Whatever a verdict rests on keeps the paper's
# chain length. Ten replicates are the fewest that can give a verdict; n = 5 is noisier.
name: quick
seed: 2  # not the reference run's, so that the comparison with it is evidence
replicates: 30
skip: [pymc_compound]  # PyMC compiles it for each data set, and no verdict rests on it
limits:
  pymc: {replicates: 10}
  pymc_compound: {replicates: 1, draws: 300, burn_in: 100}
  r_ssvs: {replicates: 2, draws: 200, burn_in: 100}
  r_wbb: {replicates: 2, draws: 200, burn_in: 100}
  r_bbssl: {replicates: 2, draws: 200, burn_in: 100}
  r_susie: {replicates: 10, draws: 2000}
experiments:
  setting_1: &main {limits: {all: {replicates: 10}}, mixing: 1}
  setting_2: *main
  outside: {mixing: 1}
  signal:
    limits:
      all: {replicates: 10, draws: 2000, burn_in: 1000}
      pymc: {replicates: 1}
      ssvs: &four {replicates: 4}
      wbb: *four
      bbssl: *four
      r_susie: *four
  thinning: &ten {limits: {all: {replicates: 10}}}
  same_posterior: *ten
  unadjusted: *ten
  printed_test_1: *ten
  printed_test_2: *ten
  burn_in_1: *ten
  acceptance_1: *ten
  acceptance_2: *ten
  retry_1: *ten
  retry_2: *ten
  retry_thinned: *ten
  log_concave: *ten
  lambda0_1: *ten
  lambda0_2: *ten
  steps_thinned: *ten
  across_boundary: *main
  tuning: &fifteen {limits: {all: {replicates: 15}}}
  lambda0_outside: *fifteen
  steps_outside: *fifteen
  r_setting_1: &token {limits: {all: {replicates: 2, draws: 200, burn_in: 100}}}
  r_outside: *token
  printed_both_1: *token
  printed_both_2: *token
  length_1: &compiled {thin: [1, 4, 16], methods: [{method: ssvs, indicator_given: tau}]}
  length_outside: *compiled
  twins: {race: {seconds: 0.1}, limits: {all: {replicates: 3}}}
regions: {points: 25}
proof: {d: [50, 150, 400], pairs: 400}
map: {d: 80, delta: [0.12, 0.22, 0.4, 1, 3], sigma0: [0.003, 0.03, 0.3, 3], simulations: 90, max_steps: 1000}
