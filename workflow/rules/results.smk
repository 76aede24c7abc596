rule aggregate:
    """Summarise the batches: one row per cell and method."""
    localrule: True
    input:
        BATCH_FILES,
    output:
        coverage=table("coverage"),
        replicates=table("replicates"),
        failures=table("failures"),
        leaderboard=table("leaderboard"),
    params:
        **stamped(content=rows_stamp(), code=code("experiments.running.aggregate")),
        rows=STUDY.rows,
    log:
        f"{LOGS}/aggregate.log",
    resources:
        **FIXED_RESOURCES,
    script:
        "../scripts/aggregate.py"


rule export:
    """Write the first data sets of each cell, with their truth and reference, as CSV."""
    localrule: True
    output:
        directory(f"{RESULTS}/export"),
    params:
        **stamped(**CONFIG["export"], content=rows_stamp(), code=code("experiments.running.export")),
        rows=STUDY.rows,
    log:
        f"{LOGS}/export.log",
    resources:
        **FIXED_RESOURCES,
    script:
        "../scripts/export.py"


rule calibration:
    """Compare each method's ranks with the uniform distribution."""
    localrule: True
    input:
        coverage=table("coverage"),
        replicates=table("replicates"),
    output:
        table("calibration"),
    params:
        **stamped(code=code("experiments.judging.calibration")),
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
        **stamped(code=code("experiments.judging.evaluation")),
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
        **stamped(
            independent=seed_of(REFERENCE.parent) not in (None, CONFIG["seed"]),
            code=code("experiments.judging.comparisons"),
        ),
    log:
        f"{LOGS}/compare.log",
    resources:
        **FIXED_RESOURCES,
    script:
        "../scripts/compare.py"


rule figure:
    """Draw the figures of the replicates, and write the numbers in them."""
    localrule: True
    input:
        **tables_of(SAMPLED_PLOTS),
    output:
        files_of(SAMPLED_PLOTS),
    params:
        **stamped(content={name: plot.stamp for name, plot in SAMPLED_PLOTS.items()}),
        plots=SAMPLED_PLOTS,
    log:
        f"{LOGS}/figure.log",
    resources:
        **FIXED_RESOURCES,
    script:
        "../scripts/figure.py"


# Draw the figures that need no replicates.
use rule figure as theory_figure with:
    input:
        **tables_of(THEORY_PLOTS),
    output:
        files_of(THEORY_PLOTS),
    params:
        **stamped(content={name: plot.stamp for name, plot in THEORY_PLOTS.items()}),
        plots=THEORY_PLOTS,
    log:
        f"{LOGS}/theory_figure.log",


# Draw a figure that the report leaves out.
use rule figure as requested_figure with:
    input:
        unpack(lambda wildcards: tables_of({"": ON_REQUEST[wildcards.figure]})),
    output:
        files_of(["{figure}"]),
    wildcard_constraints:
        figure="|".join(map(re.escape, ON_REQUEST)) or "(?!)",
    params:
        **stamped(content={name: plot.stamp for name, plot in ON_REQUEST.items()}),
        plots=lambda wildcards: {wildcards.figure: ON_REQUEST[wildcards.figure]},
    log:
        f"{LOGS}/requested_figure/{{figure}}.log",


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
        **stamped(
            logs=logs_by_rule(),
            content=digest(CONFIG, STUDY.looks),
            code=code("plots.report", "experiments.running.provenance"),
        ),
        study=STUDY,
        root=ROOT,
    log:
        f"{LOGS}/report.log",
    resources:
        **FIXED_RESOURCES,
    script:
        "../scripts/report.py"
