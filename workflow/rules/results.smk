# These stream their data, and take less time than a wait in the queue.
localrules:
    collect,
    summarise,
    draw,


rule collect:
    """Gather a sweep's points from the store into cube.zarr."""
    input:
        batches_of_sweep,
    output:
        touch("done/cube-{sweep}"),
    shell:
        "{JOB} cube {wildcards.sweep} {threads}"


rule summarise:
    """Aggregate a cube into summary.zarr and tables/."""
    input:
        "done/cube-{sweep}",
    output:
        touch("done/summary-{sweep}"),
    shell:
        "{JOB} summary {wildcards.sweep} {threads}"


rule draw:
    """Draw figures/ from a cube and its summary."""
    input:
        "done/summary-{sweep}",
    output:
        touch("done/figures-{sweep}"),
    shell:
        "{JOB} figures {wildcards.sweep} {threads}"
