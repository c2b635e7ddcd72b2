rule simulate:
    """Compute one batch of points into the store."""
    output:
        touch("done/batch-{batch}"),
    # Points come first, so that the time left holds.
    priority: 1
    threads: lambda wildcards: batch_of(wildcards).threads
    resources:
        mem_mb=lambda wildcards, attempt: batch_of(wildcards).megabytes(attempt),
        runtime=lambda wildcards, attempt: batch_of(wildcards).minutes(attempt),
    params:
        job=job,
    shell:
        "{params.job} batch {wildcards.batch} {threads}"
