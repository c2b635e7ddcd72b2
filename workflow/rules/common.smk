from fishsweep.console.snakefile import attach, job_command

front = attach(workflow)
plan = front.plan
JOB = job_command()


# Rules pass marker files in this run's own folder. Jobs swap the real results in themselves,
# because Snakemake deletes a rule's outputs before it starts, and again if it fails.
workdir: plan.folder


wildcard_constraints:
    batch=r"\d+",
    sweep=r"\d+",


onstart:
    front.start()


onsuccess:
    front.finish()


onerror:
    front.finish()


def batch_of(wildcards):
    return plan.batches[int(wildcards.batch)]


def batches_of_sweep(wildcards):
    return expand("done/batch-{batch}", batch=plan.sweeps[int(wildcards.sweep)].batches)
