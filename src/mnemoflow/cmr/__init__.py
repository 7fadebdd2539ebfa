"""The context maintenance and retrieval model, linked to a neural signal (Kragel et al., 2015)."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach(
    __name__,
    submod_attrs={
        "generate": ["generate_recalls"],
        "likelihood": ["list_nll"],
        "parameters": ["Parameters"],
    },
)
