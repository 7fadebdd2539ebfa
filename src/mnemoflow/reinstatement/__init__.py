"""Context reinstatement in intracranial EEG (Manning, Polyn, Baltuch, Litt & Kahana, 2011)."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach(
    __name__,
    submod_attrs={"power": ["band_power"], "settings": ["ReinstatementSettings"]},
)
