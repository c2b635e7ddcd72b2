# These stream their data, and take less time than a wait in the queue.
# Each of the first three serves a group of sweeps, which thus share the cost of starting Python.
localrules:
    collect,
    summarise,
    draw,
    write_report,


rule collect:
    """Gather each sweep's points from the store into cube.zarr."""
    input:
        batches_of_group,
    output:
        touch("done/cube-{group}"),
    params:
        job=job,
    shell:
        "{params.job} cube {wildcards.group} {threads}"


rule summarise:
    """Aggregate each cube into summary.zarr and tables/."""
    input:
        "done/cube-{group}",
    output:
        touch("done/summary-{group}"),
    params:
        job=job,
    shell:
        "{params.job} summary {wildcards.group} {threads}"


rule draw:
    """Draw figures/ from each cube and its summary."""
    input:
        "done/summary-{group}",
    output:
        touch("done/figures-{group}"),
    params:
        job=job,
    shell:
        "{params.job} figures {wildcards.group} {threads}"


rule write_report:
    """Put the findings, figures and tables of every sweep on one page."""
    input:
        expand("done/figures-{group}", group=range(len(plan.groups))),
    output:
        touch("done/report-0"),
    threads: 4
    params:
        job=job,
    shell:
        "{params.job} report 0 {threads}"
