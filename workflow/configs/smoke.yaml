# `make smoke`: every rule, at a size where tests/workflow/check_smoke.py can check the numbers.
name: smoke
replicates: 40
draws: 2000
burn_in: 1000
skip: [pymc_compound, r_ssvs]
on_request: overview
limits:
  pymc: {replicates: 10, burn_in: 300}
  wbb: {draws: 500}
  bbssl: {draws: 500}
  r_bbssl: {replicates: 2, draws: 50}
  r_susie: {replicates: 5}
  examples/overrelaxed.py:Overrelaxed: {replicates: 10}
run: [setting_1, setting_2, outside, thinning, tuning, log_concave, signal, twins]
experiments:
  setting_1:
    rho: [0, 0.9]
    methods: [mala, hmc, {method: mala, assumed_slab: wrong}, alternating, gibbs, ssvs, wbb,
              {method: bbssl, search: local}, r_susie, prior, "examples/overrelaxed.py:Overrelaxed"]
  setting_2:
    rho: 0
    methods: [mala, hmc, gibbs]
  outside:
    slab: gaussian
    rho: [0, 0.9]
    methods: [mala, adaptive, gibbs, pymc, pymc_compound, r_ssvs, r_bbssl, prior]
  signal: {sigma0: [3, 0.12], methods: [mala, gibbs, prior], limits: {all: {replicates: 10}}}
  thinning: {thin: [1, 3]}
  log_concave: {rho: 0, methods: [mala, gibbs], plot: false}
  twins: {methods: [collapsed, prior], race: {seconds: 0.03}, limits: {all: {replicates: 2}}}
marginals: {chains: 10, draws: 20000}
proof: {d: [20, 50], pairs: 200, replicates: 2}
regions: {points: 4}
designs: {d: [20], replicates: 10}
map: {d: 30, delta: [0.2, 1], sigma0: [0.01, 3], simulations: 90, max_steps: 300}
