# The experiments of Montanari and Wu (arXiv:2406.19550), at the paper's size.
# docs/reference/config.md explains each key, and departures.md beside it each change to the paper.
version: 1
name: paper
seed: 1
replicates: 1000
draws: 10000
burn_in: 10000
batch_seconds: 60
reference: results/reference
skip: []
export: {replicates: 10}
# Figures that repeat others. Ask for one by name: make paper ARGS=figures/paper/overview.png
on_request: [overview, measures, signal_time, companion_*, sweep_lambda0_*, sweep_length_*,
             sweep_retry_*, sweep_steps_outside, sweep_leapfrog_outside, sweep_same_posterior,
             sweep_unadjusted]

# Caps. A smaller value above, or in an experiment, lowers these too. The replicates are
# enough to hold expected coverage to a standard error of 0.005.
limits:
  pymc: {burn_in: 1000}  # PyMC's default number of tuning steps
  pymc_compound: {replicates: 10, draws: 4000, burn_in: 1000}
  r_ssvs: {replicates: 50, draws: 4000, burn_in: 1000}
  r_wbb: {replicates: 100, draws: 1000, burn_in: 1000}
  r_bbssl: {replicates: 130, draws: 1000, burn_in: 1000}
  r_susie: {replicates: 100}

run:
  - setting_1
  - setting_2
  - outside
  - thinning
  - signal
  - same_posterior
  - unadjusted
  - burn_in_1
  - acceptance_1
  - acceptance_2
  - retry_1
  - retry_2
  - retry_outside
  - retry_thinned
  - printed_test_1
  - printed_test_2
  - printed_both_1
  - printed_both_2
  - tuning
  - log_concave
  - lambda0_1
  - lambda0_2
  - lambda0_outside
  - steps_outside
  - leapfrog_outside
  - steps_thinned
  - steps_control
  - across_boundary
  - r_setting_1
  - r_outside
  - length_1
  - length_outside
  - twins

experiments:
  setting_1:  # Figure 4, top
    title: Setting I
    n: 100
    d: 50
    q: 0.2
    slab: gaussian
    sigma0: 3
    rho: [0, 0.3, 0.6, 0.9]
    mixing: 10  # effective sample sizes from the first ten replicates
    options: &steps_1
      mala: {step_size: 0.2}
      hmc: {step_size: 0.4, leapfrog_steps: 10}
    cases: &longer_burn_in
      - {when: {rho: 0.9}, burn_in_factor: 2}
    limits: &inside_limits  # scores vary less between data sets here than at n = 5
      r_ssvs: {replicates: 10}
      r_bbssl: {replicates: 100}
    methods: &inside  # indicator_given: tau and search: local follow the R package
      - {method: mala, assumed_slab: [right, wrong]}
      - {method: hmc, assumed_slab: [right, wrong]}
      - alternating
      - adaptive
      - {method: gibbs, assumed_slab: [right, wrong]}
      - {method: pymc, assumed_slab: [right, wrong]}
      - {method: pymc_compound, assumed_slab: [right, wrong]}
      - {method: ssvs, indicator_given: tau}
      - {method: wbb, prior_weight: [fixed, random], search: local}
      - {method: bbssl, search: local}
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
    mixing: 10
    options: &steps_2
      mala: {step_size: 0.2}
      hmc: {step_size: 0.5, leapfrog_steps: 10}
    cases: *longer_burn_in
    limits: *inside_limits
    methods: *inside

  outside:  # Figure 5
    title: Outside the feasible region
    n: 5
    d: 20
    q: 0.2
    slab: [gaussian, laplace]
    sigma: 1
    rho: [0, 0.3, 0.6, 0.9]
    mixing: 10
    options: *steps_1
    cases:
      - {when: {slab: laplace}, options: *steps_2}
    methods:
      - mala
      - hmc
      - alternating
      - adaptive
      - gibbs
      - pymc
      - pymc_compound
      - {method: ssvs, indicator_given: tau}
      - {method: wbb, prior_weight: [fixed, random], search: local}
      - {method: bbssl, search: local}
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

  # Which sampler, when? R² runs from 0.006 to 0.93; Setting I itself has sigma0 = 3.
  signal:
    title: Setting I as the noise falls
    like: setting_1
    sigma0: [6, 3, 1.5, 0.5, 0.25, 0.12]
    rho: [0, 0.9]
    methods:
      - mala
      - hmc
      - alternating
      - adaptive
      - gibbs
      - auto
      - pymc
      - {method: ssvs, indicator_given: tau}
      - {method: wbb, prior_weight: random, search: local}
      - {method: bbssl, search: local}
      - r_susie
      - prior
    limits: {all: {replicates: 40}, pymc: {replicates: 10}}

  # SSVS and the bootstraps replace the point mass by Laplace(100), of sd √2/100. With that spike in
  # the data too, every method has the same posterior, and what is left is the algorithm's error.
  same_posterior:
    title: The baselines under the point mass, and under their own prior
    like: setting_2
    rho: 0
    n: [100, 5]
    sigma0: 1
    spike_sd: [0, 0.0141421356]
    methods:
      - alternating
      - gibbs
      - ssvs
      - {method: ssvs, indicator_given: tau}
      - {method: wbb, prior_weight: random, search: local}
      - {method: bbssl, search: local}
    limits: {all: {replicates: 40}}
    plot: [wasserstein, pip_error]

  # Section 4.2's samplers without an acceptance test. The mass matrix A⁻¹ lets the steps grow.
  unadjusted:
    title: The bias of unadjusted samplers in Setting I, with mass A⁻¹
    like: setting_1
    rho: 0
    options: {ula: &whitened {mass: prior}, underdamped: *whitened, mala: *whitened}
    methods:
      - {method: ula, step_size: &durations [0.1, 0.2, 0.4, 0.8, 1.2, 1.6]}
      - {method: underdamped, step_size: *durations}
      - {method: mala, step_size: [0.1, 0.2, 0.4]}
      - gibbs
    limits: {all: {replicates: 20}}
    plot: [wasserstein, width, expected_coverage]

  burn_in_1:  # Appendix C.1
    title: Ten times the burn-in in Setting I
    like: setting_1
    cases:
      - {when: {rho: [0, 0.3, 0.6]}, burn_in_factor: 10}
      - {when: {rho: 0.9}, burn_in_factor: 20}
    methods: [mala]
    limits: {all: {replicates: 400}}
    plot: false

  # The middle panels of Figures 7 to 10 need more values of rho, and few replicates.
  acceptance_1:
    title: Acceptance in Setting I
    like: setting_1
    rho: &fine [0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9]
    methods: [mala, {method: mala, retry: true}, hmc]
    limits: {all: {replicates: 100}, hmc: {replicates: 20}}  # MALA's rate is near a claim's limit
    plot: false
  acceptance_2:
    title: Acceptance in Setting II
    like: setting_2
    rho: *fine
    methods: [mala, hmc]
    limits: &few {all: {replicates: 20}}  # ample for expected coverage at n = 100
    plot: false

  # The algorithms as printed, which redraw until a proposal is accepted, beside Metropolis.
  retry_1:
    title: The printed retry loop in Setting I
    like: setting_1
    methods: &retry
      - {method: mala, assumed_slab: [right, wrong]}
      - {method: mala, assumed_slab: [right, wrong], retry: true}
      - {method: hmc, assumed_slab: [right, wrong]}
      - {method: hmc, assumed_slab: [right, wrong], retry: true}
    limits: &retry_limits  # MALA's loop is near a check's limit at rho = 0.9
      all: {replicates: 200}
      hmc: {replicates: 20}
    plot: &sharp [expected_coverage, wasserstein]
  retry_2:
    title: The printed retry loop in Setting II
    like: setting_2
    methods: *retry
    limits: *retry_limits
    plot: *sharp
  retry_outside:
    title: The printed retry loop at n = 5
    like: outside
    methods: [mala, {method: mala, retry: true}, hmc, {method: hmc, retry: true}]
    limits: &side {all: {replicates: 100}}  # enough for expected coverage at n = 5
    plot: *sharp
  retry_thinned:
    title: The printed retry loop, thinned
    like: thinning
    thin: 10
    methods: [{method: mala, retry: true}]
    limits: *side
    plot: false

  # HMC's acceptance test as printed, with φ in place of the momentum.
  printed_test_1:
    title: HMC's printed acceptance test in Setting I
    like: setting_1
    methods: &tests [hmc, {method: hmc, acceptance_test: printed}, gibbs]
    limits: *side
    plot: false
  printed_test_2:
    title: HMC's printed acceptance test in Setting II
    like: setting_2
    methods: *tests
    limits: *side
    plot: false
  # With the printed loop too, a step takes some hundred proposals at rho = 0, and more beyond.
  printed_both_1:
    title: HMC wholly as printed in Setting I
    like: setting_1
    rho: 0
    methods: &printed [{method: hmc, acceptance_test: printed, retry: true}, gibbs]
    limits: &ten {all: {replicates: 10}}
    plot: false
  printed_both_2:
    title: HMC wholly as printed in Setting II
    like: setting_2
    rho: 0
    methods: *printed
    limits: *ten
    plot: false

  # Why do the chains fail at n = 5? First the same target, with only the mass matrix changed.
  tuning:
    title: Another mass matrix at n = 5
    like: outside
    methods:
      - mala
      - {method: mala, mass: prior}
      - hmc
      - {method: hmc, mass: prior}
      - gibbs
    limits: *side
    plot: *sharp
  # Then the same chains, on a target that is Gaussian and so log-concave.
  log_concave:
    title: The log-concave control, n = 5 and q = 1
    like: outside
    q: 1
    slab: gaussian
    methods:
      - mala
      - {method: mala, retry: true}
      - {method: mala, mass: prior}
      - hmc
      - {method: hmc, retry: true}
      - {method: hmc, mass: prior}
      - gibbs
    limits: *side
    plot: *sharp

  # What the paper leaves open: the baselines' spike, and the tuning at n = 5.
  lambda0_1:
    title: The baselines' λ₀ in Setting I
    like: setting_1
    rho: 0
    methods: &rates
      - {method: ssvs, indicator_given: tau, lambda0: &lambda0 [3, 7, 20, 100, 400]}
      - {method: wbb, prior_weight: [fixed, random], search: local, lambda0: *lambda0}
      - {method: bbssl, search: local, lambda0: *lambda0}
      - gibbs
    limits: *few
    plot: *sharp
  lambda0_2:
    title: The baselines' λ₀ in Setting II
    like: setting_2
    rho: 0
    methods: *rates
    limits: *few
    plot: *sharp
  lambda0_outside:
    title: The baselines' λ₀ at n = 5
    like: outside
    rho: 0
    methods: *rates
    limits: *side
    plot: *sharp
  steps_outside:
    title: Step sizes at n = 5
    like: outside
    rho: 0
    methods:
      - &taus {method: mala, step_size: [0.05, 0.1, 0.2, 0.3]}
      - &epsilons {method: hmc, step_size: [0.1, 0.2, 0.4, 0.5, 0.6]}
      - gibbs
    limits: *side
    plot: [expected_coverage, acceptance]
  leapfrog_outside:
    title: HMC's leapfrog steps at n = 5
    like: steps_outside
    methods: [&lengths {method: hmc, leapfrog_steps: [5, 10, 20, 40]}, gibbs]
    plot: *sharp
  steps_thinned:
    title: MALA's step size at n = 5, thinned
    like: steps_outside
    slab: gaussian
    thin: 10
    methods: [*taus]
    plot: false
  steps_control:
    title: Tuning on the log-concave control
    like: log_concave
    rho: 0
    methods: [*taus, *epsilons, *lengths]
    plot: false

  # Does the sampler fail where its guarantee ends? Setting I's step sizes, which suit no one cell.
  across_boundary:
    title: Across the feasible region's boundary (d = 20, q = 0.2, Gaussian slab)
    d: 20
    delta: [0.25, 1, 4, 16]
    sigma0: [0.25, 0.5, 1, 2, 4]
    q: 0.2
    slab: gaussian
    mixing: 10
    methods: [mala, hmc, adaptive, gibbs]
    limits: {all: {replicates: 50}}
    plot: [expected_coverage]

  # The compiled baselines beside the R package: same data, same number of draws.
  r_setting_1:
    title: Compiled baselines and the R package, Setting I
    like: setting_1
    rho: [0, 0.9]
    methods: &beside_r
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
      r_ssvs: {replicates: 10}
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

  # How much of SSVS's shortfall is a short chain? At g = 4 it has the paper's 20,000 steps.
  length_1:
    title: SSVS against the length of its chain in Setting I
    like: setting_1
    rho: 0
    thin: [1, 2, 4, 16, 64]
    methods:
      - {method: r_ssvs, when: {thin: [1, 4]}}
      - {method: ssvs, indicator_given: tau}
    limits: {all: {replicates: 10, draws: 4000, burn_in: 1000}}
    plot: [expected_coverage, width]
  length_outside:
    title: SSVS against the length of its chain at n = 5
    like: length_1
    n: 5
    d: 20
    sigma: 1
    limits: {all: {replicates: 20, draws: 4000, burn_in: 1000}}
    plot: [expected_coverage, width]

  # The field's hard problems, which `make benchmark` races. docs/guides/workflow.md has their sources.
  twins:
    design: blocks
    n: 100
    d: 100
    block_size: 2
    block_count: 1
    rho: 0.99
    effects: [1]
    snr: 3
    q: 0.05
    slab: gaussian
    sigma: 1
    race: {seconds: 1.5, error: 0.05}
    mixing: 1
    limits: {all: {replicates: 9}}
    methods: &racing [collapsed, auto, gibbs, add_delete_swap]
  cancelling:
    like: twins
    block_size: 3
    block_count: 2
    rho: 0.9
    effects: [3, 3, -2, 3, 3, -2]
  wide:
    n: 500
    d: 5000
    rho: 0.6
    effects: [2, -3, 2, 2, -3, 3, -2, 3, -2, 3]
    snr: [0.5, 1, 2]
    q: 0.002
    slab: gaussian
    sigma: 1
    race: {seconds: 4, error: 0.05}
    mixing: 1
    limits: {all: {replicates: 5}}
    methods: *racing
  many:
    design: blocks
    n: 1000
    d: 5000
    block_size: 20
    rho: 0.5
    effect_count: 100
    q: 0.02
    slab: gaussian
    slab_sd: [0.1, 0.5]
    sigma: 1
    race: {seconds: 8, error: 0.1}
    mixing: 1
    limits: {all: {replicates: 3}}
    methods: *racing
  near_limit:
    d: 300
    delta: [0.25, 0.3]
    q: 0.1
    slab: gaussian
    r_squared: 0.999
    race: {seconds: 2, error: 0.05}
    mixing: 1
    limits: {all: {replicates: 7}}
    methods: *racing

# These run whenever one of the paper's four experiments does.
marginals: {chains: 32, draws: 100000}          # Figure 1
regions: {points: 60}                           # Figures 2 and 3
designs: {d: [20, 80, 320], replicates: 100}    # Theorems 2 and 3
proof: {d: [50, 100, 200, 400, 800], pairs: 2000, replicates: 10}
map:  # where each sampler has a simulated bound
  d: 300
  q: 0.1
  delta: [0.12, 0.15, 0.18, 0.22, 0.26, 0.3, 0.4, 0.6, 1, 2, 4]
  sigma0: [0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 1, 3]
  tolerance: 0.05
  simulations: 200
  max_steps: 2000
traces: {lags: 100}                             # Figures 7 to 10
