"""Running a plan: launching Snakemake, its jobs, the lock on the output, and progress."""
