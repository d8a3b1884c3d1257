# Snakemake reads this profile on every run of the Snakefile; the command line overrides it.
# Unless --resources says otherwise, a local run keeps to the machine's memory and processors:
# see prvem.pipeline.session.

# Starts the largest solves first, and needs no solver program for each decision.
scheduler: greedy
# Digests and receipts say what is current, so Snakemake's records and marks are not needed, and a
# killed run is continued by the same command.
drop-metadata: true
rerun-triggers: mtime
ignore-incomplete: true
# When one job of a group fails on a cluster, Snakemake would delete the solves of the others.
keep-incomplete: true
# Snakemake's lock would outlive a kill. The workflow takes one that the system drops.
nolock: true
# A failed job leaves every result that does not depend on it, and shows its message.
keep-going: true
show-failed-logs: true
default-resources:
  mem_mb: 500
  disk_mb: 500
  runtime: 10
