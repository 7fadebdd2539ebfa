# Laid over the demo's config, this takes the planted effects out of its data. The claims still
# expect them, so those about them must fail.
#
#   uv run snakemake --cores all --configfile config/config.yaml calibration/withheld.yaml
results: results_withheld

datasets:
  cmr_sim: {simulate: {withhold: [nu_tr, nu_rs]}}
  searchlight_sim: {simulate: {withhold: [effect, bias_effect]}}
  eica_sim: {simulate: {withhold: [recency_effect, vividness_effect]}}
  encoding_sim: {simulate: {withhold: [reactivation, link]}}
  reinstatement_sim: {simulate: {withhold: [context, memory]}}
