# study -> plan -> simulate (one job per batch) -> collect -> summarise -> draw -> report
#             ^                |
#             +---- store <----+
#
#   snakemake --cores 2 [--configfile STUDY]
#
# There is no `configfile:` directive, since it would merge the default study into the user's.


include: "workflow/rules/common.smk"
include: "workflow/rules/simulate.smk"
include: "workflow/rules/results.smk"


rule all:
    default_target: True
    localrule: True
    input:
        targets,
