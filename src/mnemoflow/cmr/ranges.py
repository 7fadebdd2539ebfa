"""The names and ranges of the parameters, for the settings and the numerics alike."""

# Both optimisers search this box. Rates stop short of 1, where the likelihood has no derivative.
RANGES = {
    "beta_enc": (0.0, 0.9999),
    "beta_rec": (0.0, 0.9999),
    "phi_s": (0.0, 100.0),
    "phi_d": (0.0, 10.0),
    "gamma": (0.001, 1.0),
    "xi_d": (0.0, 50.0),
    "alpha": (0.0, 1.0),
    "beta_start": (0.0, 0.9999),
    "beta_ri": (0.0, 1.0),
    "beta_isi": (0.0, 1.0),
    "nu_tr": (-1.0, 1.0),
    "nu_rs": (-10.0, 10.0),
}
PAPER_FREE = tuple(RANGES)[:10]
# What a named model can add, with the value at which each term is off.
OFF = {"tau": 1.0, "sem_item": 0.0, "sem_context": 0.0}
SEMANTIC = ("sem_item", "sem_context")
# The parameters that act during retrieval, and the slope by which a signal moves each.
SLOPES = {
    "beta_rec": "nu_tr",
    "xi_d": "nu_rs",
    "beta_start": "nu_beta_start",
    "tau": "nu_tau",
    "sem_item": "nu_sem_item",
    "sem_context": "nu_sem_context",
}
ALL_RANGES = RANGES | {
    "tau": (0.05, 10.0),
    "sem_item": (0.0, 10.0),
    "sem_context": (0.0, 10.0),
    "nu_beta_start": (-1.0, 1.0),
    "nu_tau": (-5.0, 5.0),
    "nu_sem_item": (-10.0, 10.0),
    "nu_sem_context": (-10.0, 10.0),
}
ALL_NAMES = tuple(ALL_RANGES)
