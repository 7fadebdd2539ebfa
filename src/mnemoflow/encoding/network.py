"""Pooled activations of a timm network's layers. No other module needs torch."""

import hashlib
import math
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mnemoflow import notes
from mnemoflow.encoding.settings import FeatureSettings
from mnemoflow.errors import InputError, listing, suggestion
from mnemoflow.io.files import require_file


def load_model(settings: FeatureSettings) -> Any:
    """The network with its published weights, or with those in `settings.weights`."""
    try:
        import timm
    except ImportError:
        raise InputError(
            f"The model {settings.model} needs torch and timm. Install them with "
            '`uv sync --extra dnn`, or `pip install ".[dnn]"` in the project\'s folder. '
            "`features: {model: gabor}` needs neither."
        ) from None
    name = settings.model.removeprefix("timm/")
    if not timm.is_model(name):
        hint = suggestion(name, timm.list_models())
        raise InputError(f"`features.model`: timm has no model {name!r}.{hint}")
    if settings.weights is None:
        try:
            return timm.create_model(name, pretrained=True)
        except Exception as error:  # The hub's client has no common base for its errors.
            raise InputError(
                f"The weights of {settings.model} could not be loaded ({type(error).__name__}: "
                f"{str(error)[:200]}). Without a network, download its model.safetensors "
                "elsewhere and name the file in `features.weights`."
            ) from None

    from safetensors import SafetensorError
    from safetensors.torch import load_file

    try:
        weights = load_file(require_file(settings.weights))
    except SafetensorError:
        raise InputError(
            f"{settings.weights}: is not a whole .safetensors file. Other formats can run code "
            "when loaded; convert them with safetensors.torch.save_file."
        ) from None
    try:
        model: Any = timm.create_model(name, pretrained=False)
        classifier = weights.get(f"{model.pretrained_cfg.get('classifier')}.weight")
        if classifier is not None and len(classifier) != model.num_classes:
            model.reset_classifier(len(classifier))
        model.load_state_dict(weights)
    except RuntimeError as error:
        cause = " ".join(str(error).split())[:300]
        raise InputError(f"{settings.weights}: does not fit {settings.model}: {cause}") from None
    return model


class Network:
    """Turns batches of images into each named layer's features, on a GPU if there is one."""

    def __init__(self, model: Any, settings: FeatureSettings) -> None:
        import torch

        digest = hashlib.sha256()
        for name, tensor in sorted(model.state_dict().items()):
            digest.update(name.encode())
            digest.update(tensor.contiguous().numpy().data)
        self.checksum = digest.hexdigest()
        """The SHA-256 of the weights' names and values, whatever file they came from."""

        self._settings = settings
        self._device = "cuda" if torch.cuda.is_available() else "cpu"
        torch.backends.cudnn.deterministic, torch.backends.cudnn.allow_tf32 = True, False
        notes.logger.info("Running %s on the %s", settings.model, self._device)
        self._model = model.eval().to(self._device)
        self._taken: dict[str, NDArray[np.float32]] = {}
        modules = dict(model.named_modules())
        for layer in settings.layers:
            if not layer or layer not in modules:
                outer = [name for name in modules if name and name.count(".") < 2]
                raise InputError(
                    f"`features.levels`: {settings.model} has no layer {layer!r}."
                    f"{suggestion(layer, modules)} Its layers include {listing(outer, 60)}."
                )
            modules[layer].register_forward_hook(partial(self._take, layer))

    def __call__(self, images: NDArray[np.uint8]) -> list[NDArray[np.float32]]:
        """For each layer, (images, features), from `images` (images, size, size, 3)."""
        import torch

        config = self._model.pretrained_cfg
        scaled = (images / np.float32(255) - np.float32(config["mean"])) / np.float32(config["std"])
        self._taken.clear()
        try:
            with torch.inference_mode():
                self._model(torch.from_numpy(scaled).permute(0, 3, 1, 2).to(self._device))
        except AssertionError as error:  # how timm refuses an input of the wrong size
            raise InputError(
                f"{self._settings.model}: {error} Set `features.image_size`."
            ) from None
        if idle := [layer for layer in self._settings.layers if layer not in self._taken]:
            raise InputError(f"`features.levels`: the network never runs {listing(idle)}.")
        return [self._taken[layer] for layer in self._settings.layers]

    def _take(self, layer: str, module: Any, inputs: Any, output: Any) -> None:
        """Pool and copy at once, before a later layer overwrites the output in place."""
        import torch

        if layer in self._taken or not isinstance(output, torch.Tensor):
            raise InputError(
                f"`features.levels`: the layer {layer!r} does not give one array for an image. "
                "Name the block that holds it."
            )
        if output.ndim == 3:  # a transformer's tokens: any class tokens, then a square of patches
            side = math.isqrt(output.shape[1] - getattr(self._model, "num_prefix_tokens", 0))
            output = output[:, -(side**2) :].unflatten(1, (side, side)).permute(0, 3, 1, 2)
        elif output.ndim == 4 and output.shape[2] != output.shape[3]:  # channels come last
            output = output.permute(0, 3, 1, 2)
        if output.ndim == 4 and output.shape[2] > self._settings.pool_size:
            output = torch.nn.functional.adaptive_avg_pool2d(output, self._settings.pool_size)
        self._taken[layer] = output.flatten(1).cpu().numpy().copy()
