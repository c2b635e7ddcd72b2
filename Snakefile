# study -> plan -> simulate (one job per batch) -> collect -> summarise -> draw -> report
#             ^                |
#             +---- store <----+
#
#   snakemake --cores 2 [--configfile STUDY]
#
# There is no `configfile:` directive, since it would merge the default study into the user's.
#
# `snakemake --lint` asks each rule for two things that we leave out on purpose:
# - `conda:` or `container:`. Jobs must run the very fishsweep that planned them, so they use Snakemake's own Python.
# - `log:`. A job's error goes to the run's closing message, and the rest to one log, results/.fishsweep/snakemake.log.

if workflow.modifier.is_main_snakefile():

    include: "workflow/rules/common.smk"
    include: "workflow/rules/simulate.smk"
    include: "workflow/rules/results.smk"

    rule all:
        default_target: True
        input:
            targets,
        localrule: True

else:

    include: "workflow/rules/module.smk"
