# docs/guides/clusters.md says how to add your partition and account. Memory and time come from the plan.
executor: slurm
jobs: 50
# A batch that is pre-empted or runs out goes on from its stored points, with twice the memory and time.
retries: 2
# squeue works without an accounting database; sacct does not.
slurm-status-command: squeue
slurm-init-seconds-before-status-checks: 5
seconds-between-status-checks: 5
# A shared disk may be slow to show another host's files.
latency-wait: 60
