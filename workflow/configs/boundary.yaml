# Coverage and mixing across the boundary of the feasible region, in the δ–σ₀ plane.
#   snakemake --cores all --configfile workflow/configs/boundary.yaml
name: boundary
replicates: 100
draws: 4000
burn_in: 4000
run: [plane]
experiments:
  plane:
    title: Across the feasible region's boundary (d = 20, q = 0.2, Gaussian slab)
    d: 20
    delta: [0.25, 0.5, 1, 2, 4, 8, 16]
    sigma0: [0.25, 0.5, 1, 1.5, 2, 3, 4]
    q: 0.2
    slab: gaussian
    methods: [mala, hmc, adaptive, gibbs]
