from fishsweep.cli.snakefile import attach, job_command

run_of_study = attach(workflow)
plan = run_of_study.plan


# Rules pass marker files in this run's own folder. Jobs swap the real results in themselves,
# because Snakemake deletes a rule's outputs before it starts, and again if it fails.
workdir: plan.folder


wildcard_constraints:
    batch=r"\d+",
    group=r"\d+",


onstart:
    run_of_study.start()


onsuccess:
    run_of_study.finish()


onerror:
    run_of_study.finish()


def job(wildcards):
    """A function, since Snakemake would take braces in a plain string, here Python's path, for wildcards."""
    return job_command()


def batch_of(wildcards):
    return plan.batches[int(wildcards.batch)]


def batches_of_group(wildcards):
    """The sweeps of a group all wait for the same batches."""
    first = plan.groups[int(wildcards.group)][0]
    return expand("done/batch-{batch}", batch=plan.sweeps[first].batches)


def targets(wildcards):
    return [f"done/{marker.name}" for marker in plan.targets]
