"""A forecast starts from the latest measured flow: the model's error there is carried on, and fades."""

import numpy as np

_FADES_H = 2.0 ** np.arange(0, 8.5, 0.5)
_USUAL_FADE_H = 12.0
_JUDGED_LEADS_H = (1, 3, 6, 12)
_LEAST_HISTORY_H = 72


def corrected(flow: np.ndarray, measured: np.ndarray, step_h: float) -> np.ndarray:
    """`flow` is `(member, time)`; `measured` is NaN where unknown, and so after the origin.

    Error prediction (Moore, 2007), with one fading time that is fitted to the errors so far.
    """
    known = np.flatnonzero(np.isfinite(measured))
    if not known.size:
        return flow
    last = known[-1]
    fade_h = _fading_time(measured[: last + 1] - flow[:, : last + 1].mean(0), step_h)
    # A gauge that reports less often than the model steps gives one mean for several steps.
    same = last - np.argmax(np.append(measured[last::-1] != measured[last], True)[: int(1 / step_h) + 1]) + 1
    error = measured[last] - flow[:, min(same, last) : last + 1].mean(1, keepdims=True)
    updated = np.where(np.isfinite(measured), measured, flow)
    leads_h = step_h * np.arange(1, flow.shape[1] - last)
    updated[:, last + 1 :] = np.maximum(flow[:, last + 1 :] + error * np.exp(-leads_h / fade_h), 0)
    return updated


def _fading_time(errors: np.ndarray, step_h: float) -> float:
    if np.isfinite(errors).sum() * step_h < _LEAST_HISTORY_H:
        return max(_USUAL_FADE_H, 2 * step_h)
    misfit = np.zeros(len(_FADES_H))
    for lag in {max(round(lead / step_h), 1) for lead in _JUDGED_LEADS_H}:
        kept = np.exp(-lag * step_h / _FADES_H)[:, None]
        misfit += np.nansum((errors[lag:] - kept * errors[:-lag]) ** 2, axis=1)
    return float(_FADES_H[np.argmin(misfit)])
