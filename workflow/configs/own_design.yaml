# Does the paper's guarantee hold on your X, and how does each sampler do there?
#   snakemake --cores all --configfile workflow/configs/own_design.yaml
name: own_design
replicates: 20
run: [mine]
experiments:
  mine:
    title: The diabetes predictors, standardised
    design: examples/diabetes_design.csv  # used as it stands; it sets n and d
    q: 0.5
    slab: gaussian
    sigma: [5, 10, 20, 40, 80]
    methods: [mala, hmc, adaptive, gibbs]
