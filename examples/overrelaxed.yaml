# A sampler of your own beside the shipped ones. From the top of the checkout:
#   make paper ARGS='--configfile examples/overrelaxed.yaml'
name: overrelaxed
replicates: 10
draws: 2000
burn_in: 200
run: [mine]
experiments:
  mine:
    title: Does over-relaxation help?
    like: setting_1
    rho: 0.9
    sigma0: 1
    methods:
      - {method: "examples/overrelaxed.py:Overrelaxed", alpha: [-0.9, -0.5, 0, 0.5]}
      - alternating
      - gibbs
    plot: [wasserstein, pip_error, ess_least, ess_per_second]
