"""The model written as the paper writes it, with full vectors and matrices."""

import numpy as np


def update(c, x, beta):
    x = x / np.linalg.norm(x)
    rho = np.sqrt(max(1 + beta**2 * ((c @ x) ** 2 - 1), 0)) - beta * (c @ x)
    return rho * c + beta * x


def sequence_nll(p, sequence, length, signal=None, start_context="first"):
    """Units are the items, a distractor for each, the retention interval and the start."""
    unit = np.eye(2 * length + 2)
    retention, start = unit[-2], unit[-1]
    m_fc = (1 - p.gamma) * unit
    m_cf = np.zeros_like(unit)
    m_cf[:length, :length] = p.alpha
    c = start
    for i in range(length):
        c = update(c, unit[length + i], p.beta_isi)
        c = update(c, m_fc[:, i], p.beta_enc)
        m_fc[:, i] += p.gamma * c
        m_cf[i] += (p.phi_s * np.exp(-p.phi_d * i) + 1) * c
    c = update(c, retention, p.beta_ri)

    signal = np.zeros(len(sequence)) if signal is None else signal
    recalled, xi, nll = np.zeros(length, dtype=bool), p.xi_d, 0.0
    for k in range(len(sequence) + 1):
        if k == 0 or start_context == "every":
            c = update(c, start, p.beta_start)
        if recalled.all():
            break
        s = np.maximum(m_cf[:length] @ c, 1e-6)
        rise = np.exp(-xi * s[~recalled].sum() / s[recalled].sum()) if k else 0
        p_stop = np.clip(0.001 + rise, 1e-6, 1 - 1e-6)
        if k == len(sequence):
            return nll - np.log(p_stop)
        i = sequence[k] - 1
        nll -= np.log((1 - p_stop) * s[i] / s[~recalled].sum())
        recalled[i] = True
        c = update(c, m_fc[:, i], np.clip(p.beta_rec + p.nu_tr * signal[k], 0, 1))
        xi = max(p.xi_d + p.nu_rs * signal[k], 0)
    return nll


def extended_nll(p, sequence, similarity, signal, start_context):
    """The same with the further terms. ``p`` maps names to values; see Morton and Polyn (2016)."""
    length = len(similarity)
    unit = np.eye(2 * length + 2)
    m_fc, m_cf, c = (1 - p["gamma"]) * unit, np.zeros((length, len(unit))), unit[-1]
    m_cf[:, :length] = p["alpha"]
    for i in range(length):
        c = update(update(c, unit[length + i], p["beta_isi"]), m_fc[:, i], p["beta_enc"])
        m_fc[:, i] += p["gamma"] * c
        m_cf[i] += (p["phi_s"] * np.exp(-p["phi_d"] * i) + 1) * c
    c = update(c, unit[-2], p["beta_ri"])

    recalled, nll, n = np.zeros(length, dtype=bool), 0.0, 0.0
    for k in range(min(len(sequence) + 1, length)):
        if k == 0 or start_context == "every":
            c = update(c, unit[-1], np.clip(p["beta_start"] + p["nu_beta_start"] * n, 0, 1))
        semantic = (p["sem_context"] + p["nu_sem_context"] * n) * similarity.T
        s = (m_cf + np.pad(semantic, [(0, 0), (0, length + 2)])) @ c
        if k:
            s += (p["sem_item"] + p["nu_sem_item"] * n) * similarity[sequence[k - 1] - 1]
        s = np.maximum(s, 1e-6) ** max(p["tau"] + p["nu_tau"] * n, 0)
        xi = max(p["xi_d"] + p["nu_rs"] * n, 0)
        rise = np.exp(-xi * s[~recalled].sum() / s[recalled].sum()) if k else 0
        p_stop = min(0.001 + rise, 1 - 1e-6)
        if k == len(sequence):
            return nll - np.log(p_stop)
        i, n = sequence[k] - 1, signal[k]
        nll -= np.log((1 - p_stop) * s[i] / s[~recalled].sum())
        recalled[i] = True
        c = update(c, m_fc[:, i], np.clip(p["beta_rec"] + p["nu_tr"] * n, 0, 1))
    return nll


def list_nll(p, recalls, lengths, signal, start_context="first"):
    return np.array(
        [
            sequence_nll(p, row[row > 0], length, own, start_context)
            for row, length, own in zip(recalls, lengths, signal, strict=True)
        ]
    )
