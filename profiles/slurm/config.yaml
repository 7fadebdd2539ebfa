# Run each job through SLURM. See docs/clusters.md.
executor: slurm
jobs: 100
local-cores: 2
# Each retry doubles a job's memory and time.
retries: 2
latency-wait: 60
rerun-incomplete: true

default-resources:
  mem_mb: 2000
  runtime: 30
  # slurm_account: my_account
  # slurm_partition: my_partition
