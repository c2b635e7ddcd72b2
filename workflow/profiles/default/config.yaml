# fishsweep has a lock of its own, which dies with its holder; Snakemake's would outlive a killed run.
nolock: true
rerun-incomplete: true
# The plan decides what is out of date, by content.
drop-metadata: true
# One sweep's failure should not stop the others.
keep-going: true
