"""Context reinstatement in EEG (Manning, Polyn, Baltuch, Litt & Kahana, 2011)."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach(
    __name__,
    submod_attrs={
        "analysis": ["compare_recalls", "judge_reinstatement", "measure_power", "score_behavior"],
        "behavior": ["Sequences"],
        "morlet": ["morlet_power"],
        "power": ["band_power"],
        "session": ["SessionPower", "Trials", "Voltage"],
        "settings": ["ReinstatementSettings"],
        "subjects": ["Session"],
    },
)
