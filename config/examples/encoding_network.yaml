# The `encoding` demo with a pretrained network in place of the Gabor pyramid.
#
#   uv run --extra dnn snakemake --cores all --configfile config/examples/encoding_network.yaml
#
# The first run downloads the network's weights from Hugging Face.
datasets:
  encoding_sim:
    simulate: {design: encoding}

analyses:
  encoding_network:
    method: encoding
    dataset: encoding_sim
    stimuli: dataset:bids/stimuli
    features:
      model: timm/resnet18.a1_in1k
      levels:  # lowest first; the names are those of the model's modules
        low: [act1, layer1]
        mid: [layer2]
        high: [layer3, layer4]
        semantic: [global_pool, fc]
    video: {task: video}
    retrieval: {item_column: pair}
