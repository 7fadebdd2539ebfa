"""A searchlight that reads a state learned in one task around the trials of another.

After Quamme, Weiss and Norman (2010).
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach(
    __name__,
    submod_attrs={
        "classify": ["SphereFit", "train_spheres"],
        "spheres": ["Spheres", "find_spheres"],
    },
)
