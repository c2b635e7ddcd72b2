from fishsweep.cli.snakefile import attach, job_command

front = attach(workflow)
plan = front.plan


# Rules pass marker files in this run's own folder. Jobs swap the real results in themselves,
# because Snakemake deletes a rule's outputs before it starts, and again if it fails.
workdir: plan.folder


wildcard_constraints:
    batch=r"\d+",
    group=r"\d+",


onstart:
    front.start()


onsuccess:
    front.finish()


onerror:
    front.finish()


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
