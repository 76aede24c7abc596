rule marginals:
    """Sample one small posterior and compute it exactly, for Figure 1."""
    output:
        histograms=table("marginals"),
        errors=table("marginal_errors"),
    params:
        **CONFIG["marginals"],
        seed=CONFIG["seed"],
        code=code("experiments.theory.marginals"),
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
        **CONFIG["regions"],
        code=code("experiments.theory.regions"),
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
        code=code("experiments.theory.curvature"),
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
        **CONFIG["designs"],
        seed=CONFIG["seed"],
        code=code("experiments.theory.finite_designs"),
    log:
        f"{LOGS}/designs.log",
    priority: 1000
    resources:
        **FIXED_RESOURCES,
    script:
        "../scripts/designs.py"
