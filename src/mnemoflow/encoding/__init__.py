"""Feature-specific reactivation and its link to recognition (Bone and Buchsbaum, 2021)."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach(
    __name__,
    submod_attrs={"decode": ["reactivation"], "settings": ["EncodingSettings"]},
)
