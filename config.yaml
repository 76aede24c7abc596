# The experiments of Montanari and Wu (arXiv:2406.19550), at the paper's size.
# docs/config.md explains each key; docs/departures.md says where this differs from the print.
version: 1
name: paper
seed: 1
replicates: 1000
draws: 10000
burn_in: 10000
batch_seconds: 60
reference: results/reference
skip: []

# Caps. A smaller value above, or in an experiment, lowers these too.
limits:
  pymc: {burn_in: 1000}  # PyMC's default number of tuning steps
  pymc_compound: {replicates: 2, draws: 4000, burn_in: 1000}
  r_ssvs: {replicates: 3, draws: 4000, burn_in: 1000}
  r_wbb: {replicates: 10, draws: 1000, burn_in: 1000}
  r_bbssl: {replicates: 10, draws: 1000, burn_in: 1000}
  r_susie: {replicates: 100}

run:
  - setting_1
  - setting_2
  - outside
  - thinning
  - acceptance_1
  - acceptance_2
  - retry_1
  - retry_2
  - tuning
  - r_setting_1
  - r_outside

experiments:
  setting_1:  # Figure 4, top
    title: Setting I
    n: 100
    d: 50
    q: 0.2
    slab: gaussian
    sigma0: 3
    rho: [0, 0.3, 0.6, 0.9]
    mixing: false
    options: &steps_1
      mala: {step_size: 0.2}
      hmc: {step_size: 0.4, leapfrog_steps: 10}
    cases: &longer_burn_in
      - {when: {rho: 0.9}, burn_in_factor: 2}
    methods: &inside
      - {method: mala, assumed_slab: [right, wrong]}
      - {method: hmc, assumed_slab: [right, wrong]}
      - adaptive
      - {method: gibbs, assumed_slab: [right, wrong]}
      - {method: pymc, assumed_slab: [right, wrong]}
      - {method: pymc_compound, assumed_slab: [right, wrong]}
      - ssvs
      - {method: wbb, prior_weight: [fixed, random]}
      - bbssl
      - r_ssvs
      - r_wbb
      - r_bbssl
      - r_susie
      - prior

  setting_2:  # Figure 4, bottom
    title: Setting II
    n: 100
    d: 30
    q: 0.7
    slab: laplace
    sigma0: 3
    rho: [0, 0.3, 0.6, 0.9]
    mixing: false
    options: &steps_2
      mala: {step_size: 0.2}
      hmc: {step_size: 0.5, leapfrog_steps: 10}
    cases: *longer_burn_in
    methods: *inside

  outside:  # Figure 5
    title: Outside the feasible region
    n: 5
    d: 20
    q: 0.2
    slab: [gaussian, laplace]
    sigma: 1
    rho: [0, 0.3, 0.6, 0.9]
    mixing: false
    options: *steps_1
    cases:
      - {when: {slab: laplace}, options: *steps_2}
    methods:
      - mala
      - hmc
      - adaptive
      - gibbs
      - pymc
      - pymc_compound
      - ssvs
      - {method: wbb, prior_weight: [fixed, random]}
      - bbssl
      - r_ssvs
      - r_wbb
      - r_bbssl
      - r_susie
      - prior

  thinning:  # Figure 6; the burn-in is multiplied by thin
    title: Thinning outside the feasible region
    like: outside
    slab: gaussian
    thin: [1, 2, 3, 4, 5, 6, 7, 8, 9, 10]
    methods:
      - mala
      - {method: adaptive, when: {thin: 1}}
      - {method: gibbs, when: {thin: 1}}

  # The middle panels of Figures 7 to 10 need more values of rho, and few replicates.
  acceptance_1:
    title: Acceptance in Setting I
    like: setting_1
    rho: &fine [0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9]
    methods: [mala, hmc]
    limits: {all: {replicates: 100}}
    plot: false
  acceptance_2:
    title: Acceptance in Setting II
    like: setting_2
    rho: *fine
    methods: [mala, hmc]
    limits: {all: {replicates: 100}}
    plot: false

  # Algorithm 1 as printed, which redraws until a proposal is accepted, beside Metropolis.
  retry_1:
    title: The printed retry loop in Setting I
    like: setting_1
    methods: &retry [mala, {method: mala, retry: true}]
  retry_2:
    title: The printed retry loop in Setting II
    like: setting_2
    methods: *retry

  # The same non-log-concave target as in Figure 5. Only the mass matrix changes, to A⁻¹.
  tuning:
    title: Tuning outside the feasible region
    like: outside
    methods:
      - mala
      - {method: mala, mass: prior}
      - hmc
      - {method: hmc, mass: prior}
      - gibbs

  # The compiled baselines beside the R package: same data, same number of draws.
  r_setting_1:
    title: Compiled baselines and the R package, Setting I
    like: setting_1
    rho: [0, 0.9]
    methods: &beside_r  # indicator_given: tau and search: local imitate the package
      - ssvs
      - {method: ssvs, indicator_given: tau}
      - r_ssvs
      - {method: wbb, prior_weight: [fixed, random], search: [global, local]}
      - {method: r_wbb, prior_weight: [fixed, random]}
      - {method: bbssl, search: [global, local]}
      - r_bbssl
    limits: &r_size
      all: {replicates: 40, burn_in: 1000}
      ssvs: {draws: 4000}
      wbb: {draws: 1000}
      bbssl: {draws: 1000}
    plot: false
  r_outside:
    title: Compiled baselines and the R package, n = 5
    like: outside
    slab: laplace
    rho: [0, 0.9]
    methods: *beside_r
    limits: *r_size
    plot: false

# These run whenever one of the paper's four experiments does.
marginals: {chains: 16, draws: 100000}          # Figure 1
regions: {points: 60}                           # Figures 2 and 3
designs: {d: [20, 80, 320], replicates: 100}    # Theorems 2 and 3
traces: {lags: 100}                             # Figures 7 to 10
