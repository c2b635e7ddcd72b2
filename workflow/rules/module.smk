# What another Snakefile gets from `module`. The study runs as one job, with a Snakemake of its own:
# a module can have neither its own working folder nor handlers, and its inputs may not exist yet.
from fishsweep.cli.module import StudyModule

study = StudyModule(workflow, config)


rule all:
    input:
        f"{study.output}/report.html",
    localrule: True


rule study:
    """Compute what is new, and swap the results in."""
    input:
        study.trigger,
        study.inputs,
    output:
        touch(study.done),
    localrule: study.submits_batches
    threads: study.threads
    resources:
        mem_mb=4000,
    run:
        study.run(threads)


# These two only tell Snakemake where results come from. Without `update`, it would delete them first.
rule dataset:
    input:
        study.done,
    output:
        update(directory(f"{study.output}/{{dataset}}")),
    wildcard_constraints:
        dataset=study.datasets,
    localrule: True
    shell:
        "true"


rule file:
    input:
        study.done,
    output:
        update(f"{study.output}/{{file}}"),
    wildcard_constraints:
        file=study.files,
    localrule: True
    shell:
        "true"
