"""Networks through torch and timm. VGG16 is tested on its real architecture with random weights."""

from copy import deepcopy

import numpy as np
import pytest
import yaml

from mnemoflow.encoding.network import Network, load_model
from mnemoflow.encoding.settings import FeatureSettings
from mnemoflow.errors import InputError
from mnemoflow.io.tables import load_table
from tests.running import ROOT

pytestmark = pytest.mark.extended

IMAGES = np.random.default_rng(0).integers(0, 256, (2, 224, 224, 3), dtype=np.uint8)


def test_vgg16_has_sixteen_taps_pooled_as_in_the_paper():
    import timm
    import torch

    torch.manual_seed(0)
    settings, model = FeatureSettings(), timm.create_model("vgg16.tv_in1k", pretrained=False)
    ours = Network(deepcopy(model), settings)(IMAGES)
    channels = [64] * 2 + [128] * 2 + [256] * 3 + [512] * 6
    assert [x.shape[1] for x in ours] == [9 * n for n in channels] + [4096, 4096, 1000]
    assert [len(layers) for layers in settings.layers_by_level.values()] == [4, 5, 4, 3]

    scaled = (IMAGES / 255 - [0.485, 0.456, 0.406]) / [0.229, 0.224, 0.225]
    x, expected, sides = torch.tensor(scaled).permute(0, 3, 1, 2).float(), [], []
    with torch.no_grad():
        for module in model.features:
            x = torch.relu(module(x)) if isinstance(module, torch.nn.Conv2d) else x
            if isinstance(module, torch.nn.MaxPool2d):
                x = module(x)
            elif isinstance(module, torch.nn.Conv2d):
                sides.append(n := x.shape[2])
                thirds = [slice(k * n // 3, -(-(k + 1) * n // 3)) for k in range(3)]
                cells = [x[..., a, b].mean(dim=(2, 3)) for a in thirds for b in thirds]
                expected.append(torch.stack(cells, dim=2))
        expected.append(torch.relu(model.pre_logits.fc1(x)))
        expected.append(torch.relu(model.pre_logits.fc2(expected[-1])))
        expected.append(model.head.fc(expected[-1].flatten(1)))
    assert sides == [224] * 2 + [112] * 2 + [56] * 3 + [28] * 3 + [14] * 3
    for layer, plain in zip(ours, expected, strict=True):
        assert layer.std() > 0
        np.testing.assert_allclose(layer, plain.flatten(1), atol=1e-3 * layer.std())


def test_local_weights_are_used_and_checksummed(tmp_path):
    import timm
    import torch
    from safetensors.torch import save_file

    options = {"model": "resnet18", "levels": {"low": "layer1", "high": "fc"}}
    models = [timm.create_model("resnet18", num_classes=10) for _ in range(2)]
    save_file(models[0].state_dict(), tmp_path / "own.safetensors")
    settings = FeatureSettings(**options, weights=tmp_path / "own.safetensors")
    loaded, same, other = (Network(model, settings) for model in (load_model(settings), *models))
    assert loaded.checksum == same.checksum != other.checksum
    np.testing.assert_array_equal(loaded(IMAGES)[1], same(IMAGES)[1])

    torch.save(models[0].state_dict(), tmp_path / "own.pth")
    with pytest.raises(InputError, match=r"own\.pth: is not a whole \.safetensors file"):
        load_model(FeatureSettings(**options, weights=tmp_path / "own.pth"))
    with pytest.raises(InputError, match="does not fit resnet34"):
        load_model(settings.model_copy(update={"model": "resnet34"}))
    with pytest.raises(InputError, match=r"no layer 'layr1'\. Did you mean 'layer1'"):
        Network(models[0], FeatureSettings(model="resnet18", levels={"low": "layr1"}))


def test_a_transformers_patches_are_pooled_as_a_map():
    import timm

    settings = FeatureSettings(model="vit_tiny_patch16_224", levels={"low": "blocks.0"})
    (layer,) = Network(timm.create_model(settings.model), settings)(IMAGES)
    assert layer.shape == (2, 192 * 9)


def test_the_workflow_with_a_pretrained_network(run_workflow):
    config = yaml.safe_load((ROOT / "config/examples/encoding_network.yaml").read_text())
    results = run_workflow(config, "--cores", "2").results
    claims = load_table(results / "claims.tsv")
    assert len(claims) >= 10
    assert set(claims["verdict"]) == {"pass"}
    layers = load_table(results / "encoding_network/tables/layers.tsv")
    assert layers["features"].tolist() == [576, 576, 1152, 2304, 4608, 512, 1000]
    assert layers["weights_sha256"].str.fullmatch("[0-9a-f]{64}").all()
