"""A searchlight that reads a state learned in one task around the trials of another.

After Quamme, Weiss and Norman (2010).
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach(
    __name__,
    submod_attrs={
        "analysis": [
            "gather_subjects",
            "judge_accuracy",
            "judge_clusters",
            "judge_controls",
            "judge_regions",
            "score_behavior",
            "shuffle_responses",
            "train_subject",
            "warp_subject",
        ],
        "classify": ["ClassFit", "SphereFit", "train_classes", "train_spheres"],
        "design": ["Judgements", "Run", "SubjectRuns"],
        "measures": ["Trials"],
        "scans": ["Periods", "label_classes", "label_scans", "nuisance_basis"],
        "settings": ["SearchlightSettings"],
        "spheres": ["Spheres", "find_spheres"],
    },
)
