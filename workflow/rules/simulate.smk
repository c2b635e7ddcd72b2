rule simulate:
    """Compute one batch of points into the store."""
    output:
        touch("done/batch-{batch}"),
    threads: batch_threads
    shell:
        "{JOB} batch {wildcards.batch} {threads}"
