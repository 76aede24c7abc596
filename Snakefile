from snakemake.utils import min_version

min_version("9.27")


configfile: f"{workflow.basedir}/config.yaml"


include: "workflow/rules/common.smk"
include: "workflow/rules/sampling.smk"
include: "workflow/rules/theory.smk"
include: "workflow/rules/results.smk"


rule all:
    """It has no output, so every run ends with the tally, even one with nothing to do."""
    default_target: True
    localrule: True
    input:
        # Asked for by name, so that a batch that was removed to be tried again is remade.
        BATCH_FILES,
        report=f"{RESULTS}/report.html",
        tally=f"{RESULTS}/tally.txt",
    log:
        CLOSING_WORDS,
    shell:
        "(cat {input.tally:q}; echo Report: {input.report:q}) > {log:q}"
