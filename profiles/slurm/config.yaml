# Run each job through SLURM. See docs/clusters.md.
executor: slurm
jobs: 100
# For each submission, so that a group's jobs run one after another.
cores: 1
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

# Short jobs that follow one another share a submission, so that each does not wait in the queue.
groups:
  cmr__maps: cmr_maps
  cmr__map_figures: cmr_maps
  eica__components: eica_results
  eica__statistics: eica_results
  eica__maps: eica_results
  eica__figures: eica_results
  eica__summary: eica_results
  reinstatement__statistics: reinstatement_results
  reinstatement__neural_figures: reinstatement_results
  reinstatement__summary: reinstatement_results
  searchlight__clusters: searchlight_results
  searchlight__cluster_figures: searchlight_results
  searchlight__summary: searchlight_results
  encoding__gather: encoding_results
  encoding__statistics: encoding_results
  encoding__accuracy_figure: encoding_results
  encoding__figures: encoding_results
  encoding__summary: encoding_results
