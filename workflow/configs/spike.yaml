# Are the baselines given a fair chance? Sweep the spike's rate λ₀, and BB-SSL's α.
#   snakemake --cores all --configfile workflow/configs/spike.yaml
name: spike
replicates: 100
draws: 2000
burn_in: 2000
run: [spike_setting_1, spike_setting_2, spike_outside]
experiments:
  spike_setting_1:
    title: The spike's rate in Setting I
    like: setting_1
    rho: [0, 0.9]
    methods: &swept
      - {method: ssvs, lambda0: &rates [2, 4, 7, 15, 40, 100, 400]}
      - {method: wbb, lambda0: *rates, prior_weight: [fixed, random]}
      - {method: bbssl, lambda0: *rates, alpha: [0.3, 1, 3, 10]}
      - gibbs
  spike_setting_2:
    title: The spike's rate in Setting II
    like: setting_2
    rho: [0, 0.9]
    methods: *swept
  spike_outside:
    title: The spike's rate at n = 5
    like: outside
    rho: 0
    methods: *swept
