rule aggregate:
    """Summarise the batches: one row per cell and method."""
    localrule: True
    input:
        BATCH_FILES,
    output:
        coverage=table("coverage"),
        replicates=table("replicates"),
        failures=table("failures"),
    params:
        rows=STUDY.rows,
        stamp=rows_stamp(),
        code=code("experiments.running.aggregate"),
    log:
        f"{LOGS}/aggregate.log",
    resources:
        **FIXED_RESOURCES,
    script:
        "../scripts/aggregate.py"


rule calibration:
    """Compare each method's ranks with the uniform distribution."""
    localrule: True
    input:
        coverage=table("coverage"),
        replicates=table("replicates"),
    output:
        table("calibration"),
    params:
        code=code("experiments.judging.calibration"),
    log:
        f"{LOGS}/calibration.log",
    resources:
        **FIXED_RESOURCES,
    script:
        "../scripts/calibration.py"


rule claims:
    """Judge the paper's claims."""
    localrule: True
    input:
        **{name: table(name) for name in ["coverage", "replicates", *THEORY]},
    output:
        claims=table("claims"),
        claim_checks=table("claim_checks"),
        claim_choices=table("claim_choices"),
    params:
        code=code("experiments.judging.evaluation"),
    log:
        f"{LOGS}/claims.log",
    resources:
        **FIXED_RESOURCES,
    script:
        "../scripts/claims.py"


rule compare:
    """Set the results beside the R package's and the reference run's, and compare the measures."""
    localrule: True
    input:
        coverage=table("coverage"),
        replicates=table("replicates"),
        reference=[REFERENCE] if REFERENCE.exists() else [],
    output:
        r_package=table("r_package"),
        measures=table("measures"),
        reference=table("against_reference"),
    params:
        independent=seed_of(REFERENCE.parent) not in (None, CONFIG["seed"]),
        code=code("experiments.judging.comparisons"),
    log:
        f"{LOGS}/compare.log",
    resources:
        **FIXED_RESOURCES,
    script:
        "../scripts/compare.py"


rule figure:
    """Draw one figure, and write the numbers in it."""
    localrule: True
    input:
        lambda wildcards: [table(name) for name in PLOTS[wildcards.figure].tables],
    output:
        png=f"{FIGURES}/{{figure}}.png",
        pdf=f"{FIGURES}/{{figure}}.pdf",
        csv=f"{FIGURES}/{{figure}}.csv",
    params:
        plot=lambda wildcards: PLOTS[wildcards.figure],
        stamp=lambda wildcards: PLOTS[wildcards.figure].stamp,
    log:
        f"{LOGS}/figure/{{figure}}.log",
    resources:
        **FIXED_RESOURCES,
    script:
        "../scripts/figure.py"


rule report:
    """Put the verdicts, figures, tables and provenance in one page."""
    localrule: True
    input:
        **{name: table(name) for name in REPORTED},
        figures=[f"{FIGURES}/{name}.png" for name in PLOTS],
        template=TEMPLATE,
    output:
        html=f"{RESULTS}/report.html",
        provenance=f"{RESULTS}/provenance.json",
        tally=f"{RESULTS}/tally.txt",
    params:
        study=STUDY,
        root=ROOT,
        logs=logs_by_rule(),
        stamp=digest(CONFIG),
        code=code("plots.report", "experiments.running.provenance"),
    log:
        f"{LOGS}/report.log",
    resources:
        **FIXED_RESOURCES,
    script:
        "../scripts/report.py"
