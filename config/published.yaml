# Bone and Buchsbaum (2021) on the authors' own table of ranks (CC0): their Figures 2 to 5.
#
#   uv run snakemake --cores all --configfile config/published.yaml
#
# Without a network, put the file at DIR/bone2021/ReacRankRecall.RData and add `--config mirror=DIR`.
results: results
seed: 1

datasets:
  bone2021_ranks:
    rank_table:
      url: https://raw.githubusercontent.com/MichaelBBone/ConcurrentReacHippoEV/ef2923a9eefebe5012ae5949f905700643d25f5e/ReacRankRecall.RData
      sha256: df9efc1cabb2f753b15ab24d10492e7977a24f25a616fb4a848edb4ba9a6bed8
      source: bone2021
      file: ReacRankRecall.RData

analyses:
  # Each coefficient that the paper prints is a claim.
  bone2021: {method: encoding, dataset: bone2021_ranks, variant: published}
  # The same trials, with uncertainty from subjects and p values corrected over each model.
  bone2021_strict: {method: encoding, dataset: bone2021_ranks, variant: strict}
