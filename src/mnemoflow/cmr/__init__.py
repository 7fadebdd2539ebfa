"""The context maintenance and retrieval model, linked to a neural signal (Kragel et al., 2015)."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach(
    __name__,
    submod_attrs={
        "analysis": [
            "compare_models",
            "correct_clusters",
            "fit_behavior",
            "fit_each_subject",
            "fit_signals",
            "follow_axis",
            "judge_maps",
            "link_measure",
            "link_models",
            "pool_signals",
            "recover_parameters",
            "sample_signal",
            "scale_measure",
        ],
        "generate": ["generate_recalls"],
        "likelihood": ["list_nll"],
        "parameters": ["Parameters"],
        "recalls": ["Recalls"],
        "semantics": ["category_similarity", "word_similarity"],
        "settings": ["CmrSettings"],
        "subjects": ["RecallRun"],
    },
)
