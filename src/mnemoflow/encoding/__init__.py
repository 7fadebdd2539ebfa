"""Feature-specific reactivation and its link to recognition (Bone and Buchsbaum, 2021)."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach(
    __name__,
    submod_attrs={
        "analysis": [
            "decode_recall",
            "describe_decoding",
            "extract_features",
            "judge_reactivation",
            "judge_shifts",
            "rank_trials",
            "relate_to_recognition",
            "score_recognition",
        ],
        "decode": ["reactivation"],
        "ranks": ["Ranks"],
        "settings": ["EncodingSettings"],
        "subject": ["BetaRun", "Parcel", "SubjectRuns", "TrialRun", "VideoRun"],
    },
)
