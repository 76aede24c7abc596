# A sweep of a method's options: step size and mass matrix, outside the feasible region.
#   snakemake --cores all --configfile workflow/configs/step_size.yaml
name: step_size
replicates: 100
run: [steps]
experiments:
  steps:
    title: Step size and mass matrix at n = 5
    like: outside
    rho: 0
    mixing: true
    methods:
      - {method: mala, step_size: &steps [0.05, 0.1, 0.2, 0.4, 0.8, 1.6], mass: [identity, prior]}
      - {method: hmc, step_size: *steps, mass: [identity, prior]}
      - gibbs
