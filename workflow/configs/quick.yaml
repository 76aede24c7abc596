# `make`: every figure and the report in a few minutes. The exact samplers keep the paper's chain
# length, so that their rows can be compared with the reference run.
name: quick
replicates: 30
limits:
  ssvs: {draws: 4000, burn_in: 1000}
  wbb: {draws: 2000}
  bbssl: {draws: 2000}
  pymc: {replicates: 10, draws: 1000, burn_in: 300}
  pymc_compound: {replicates: 1, draws: 300, burn_in: 100}
  r_ssvs: {replicates: 2, draws: 200, burn_in: 100}
  r_wbb: {replicates: 2, draws: 200, burn_in: 100}
  r_bbssl: {replicates: 2, draws: 200, burn_in: 100}
  r_susie: {replicates: 5, draws: 2000}
experiments:
  acceptance_1: {limits: {all: {replicates: 10}}}
  acceptance_2: {limits: {all: {replicates: 10}}}
  r_setting_1: {limits: {all: {replicates: 2, draws: 200, burn_in: 100}}}
  r_outside: {limits: {all: {replicates: 2, draws: 200, burn_in: 100}}}
regions: {points: 25}
designs: {replicates: 50}
