# A batch's name holds a hash of all that its content depends on. A job takes from the store
# whatever is there, so a rerun that Snakemake triggers for any other reason samples nothing.


rule simulate:
    """Draw a batch of data sets; record each one's feasibility and a checksum."""
    output:
        f"{RESULTS}/data/{{batch}}.json.gz",
    params:
        batch=batch_of,
    log:
        f"{LOGS}/simulate/{{batch}}.log",
    priority: 1_000_000
    resources:
        **BATCH_RESOURCES,
    script:
        "../scripts/batch.py"


# Run the reference chains of a batch of data sets, and keep their marginals in the store.
use rule simulate as reference with:
    output:
        f"{RESULTS}/references/{{batch}}.json.gz",
    log:
        f"{LOGS}/reference/{{batch}}.log",


rule sample:
    """Run one method on a batch of data sets, redrawn from their seeds, and score it."""
    input:
        lambda wildcards: [batch_file(b) for b in batch_of(wildcards).references(REFERENCES)],
    output:
        f"{RESULTS}/batches/{{batch}}.json.gz",
    params:
        batch=batch_of,
    log:
        f"{LOGS}/sample/{{batch}}.log",
    priority: lambda wildcards: batch_of(wildcards).priority
    resources:
        **BATCH_RESOURCES,
    script:
        "../scripts/batch.py"


rule traces:
    """Follow one coordinate of φ, for Figures 7 to 10."""
    output:
        table("traces"),
    params:
        **stamped(
            **CONFIG["traces"],
            content=traces_stamp(),
            code=code("experiments.theory.traces"),
        ),
        trials=STUDY.traced,
    log:
        f"{LOGS}/traces.log",
    priority: 1000
    resources:
        **FIXED_RESOURCES,
    script:
        "../scripts/traces.py"
