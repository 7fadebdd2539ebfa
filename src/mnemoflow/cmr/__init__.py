"""The context maintenance and retrieval model, linked to a neural signal (Kragel et al., 2015)."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach(
    __name__,
    submod_attrs={
        "analysis": [
            "correct_clusters",
            "fit_behavior",
            "fit_each_subject",
            "fit_signals",
            "judge_maps",
            "link_measure",
            "pool_signals",
            "sample_signal",
            "scale_measure",
        ],
        "generate": ["generate_recalls"],
        "likelihood": ["list_nll"],
        "parameters": ["Parameters"],
        "recalls": ["Recalls"],
        "settings": ["CmrSettings"],
        "subjects": ["RecallRun"],
    },
)
