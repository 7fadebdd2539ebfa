"""Event-related independent component analysis (Tailby et al. 2017).

Each voxel's response to the events is estimated by deconvolution. Spatial ICA of these responses,
stacked over conditions and subjects, gives networks with a time course for every condition.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach(
    __name__,
    submod_attrs={
        "analysis": [
            "estimate_responses",
            "find_networks",
            "gather_subjects",
            "judge_networks",
            "map_subjects",
            "reduce_subjects",
            "run_ica",
            "threshold_maps",
        ],
        "design": ["RunDesign"],
        "icasso": ["Components", "stable_ica"],
        "order": ["Reduction", "reduce_responses"],
        "settings": ["EicaSettings"],
    },
)
