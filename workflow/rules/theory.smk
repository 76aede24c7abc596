rule marginals:
    """Sample one small posterior and compute it exactly, for Figure 1."""
    output:
        histograms=table("marginals"),
        errors=table("marginal_errors"),
    params:
        **stamped(
            **CONFIG["marginals"],
            seed=CONFIG["seed"],
            code=code("experiments.theory.marginals"),
        ),
    log:
        f"{LOGS}/marginals.log",
    priority: 1000
    resources:
        **FIXED_RESOURCES,
    script:
        "../scripts/marginals.py"


rule regions:
    """Trace the boundary of the asymptotically feasible region, for Figures 2 and 3."""
    output:
        table("regions"),
    params:
        **stamped(
            **CONFIG["regions"],
            code=code("experiments.theory.regions"),
        ),
    log:
        f"{LOGS}/regions.log",
    priority: 1000
    resources:
        **FIXED_RESOURCES,
    script:
        "../scripts/regions.py"


rule curvature:
    """Set V″ beside the bound of Lemma 3.2."""
    output:
        table("curvature"),
    params:
        **stamped(
            code=code("experiments.theory.curvature"),
        ),
    log:
        f"{LOGS}/curvature.log",
    priority: 1000
    resources:
        **FIXED_RESOURCES,
    script:
        "../scripts/curvature.py"


rule designs:
    """Count feasible finite designs, for Theorems 2 and 3."""
    output:
        table("designs"),
    params:
        **stamped(
            **CONFIG["designs"],
            seed=CONFIG["seed"],
            code=code("experiments.theory.finite_designs"),
        ),
    log:
        f"{LOGS}/designs.log",
    priority: 1000
    resources:
        **FIXED_RESOURCES,
    script:
        "../scripts/designs.py"


rule proof:
    """Set the proved steps beside those estimated, and time the paper's samplers as d grows."""
    output:
        **{name: table(name) for name in ("proved_steps", "column_scales", "scaling")},
    params:
        **stamped(
            **CONFIG["proof"],
            seed=CONFIG["seed"],
            code=code("experiments.theory.proved_steps", "experiments.theory.scaling"),
        ),
    log:
        f"{LOGS}/proof.log",
    priority: 1000
    resources:
        **FIXED_RESOURCES,
    script:
        "../scripts/proof.py"


rule map:
    """Bound each sampler's mixing time over the plane of Figure 2, and trace the limits of theory."""
    output:
        **{name: table(name) for name in ("mixing_region", "mixing_limits")},
    params:
        **stamped(
            asked=CONFIG["map"],
            seed=CONFIG["seed"],
            code=code("experiments.theory.mixing_region", "samplers.alternating", "samplers.collapsed.sampler"),
        ),
    log:
        f"{LOGS}/map.log",
    priority: 1000
    resources:
        **FIXED_RESOURCES | {"runtime": growing(lambda _: 120)},
    script:
        "../scripts/map.py"
