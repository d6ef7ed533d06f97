"""Where the uncertainty comes from: Shapley shares of the variance."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import combinations, product

import numpy as np

_NO_VARIANCE = 1e-10
"""A variance below this share of the largest is rounding."""


@dataclass(frozen=True)
class Shares:
    sources: tuple[str, ...]
    shares: np.ndarray
    """`(source, ...)`. They sum to one, or are NaN where nothing varies."""
    variance: np.ndarray
    """With every source switched on."""


def shapley_shares(outcome: Callable[[frozenset[str]], np.ndarray], sources: Sequence[str]) -> Shares:
    """Share a variance among independent sources, by their Shapley effects.

    A source's effect is the variance that it adds, averaged over every order of switching the sources on.
    Chance correlations between sources in a few dozen members are left out, since beside a large source they
    would swamp a small one. A source that narrows the spread gets no share.

    Parameters
    ----------
    outcome
        `outcome(on)` gives `(member, ...)` with only those sources varying, on common random numbers.
    sources
        Their names.

    Returns
    -------
    The `shares`, `(source, ...)`, which sum to one, and the `variance` with every source on.
    """
    groups = [frozenset(on) for size in range(len(sources) + 1) for on in combinations(sources, size)]
    outcomes = {on: np.asarray(outcome(on), float) for on in groups}
    # What each group does together that none of its smaller groups does.
    own: dict[frozenset[str], np.ndarray] = {}
    for on in groups:
        own[on] = outcomes[on] - outcomes[on].mean(0) - sum(part for inner, part in own.items() if inner < on)
    effects = np.zeros((len(sources), *outcomes[frozenset()].shape[1:]))
    for one, other in product(groups, repeat=2):
        if one & other:
            involved = [source in one | other for source in sources]
            effects[involved] += (own[one] * own[other]).mean(0) / sum(involved)
    effects = np.maximum(effects, 0)
    total = effects.sum(0)
    shares = effects / np.where(total > _NO_VARIANCE * total.max(initial=0), total, np.nan)
    return Shares(tuple(sources), shares, outcomes[frozenset(sources)].var(0))
