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
    """`outcome(on)` gives `(member, ...)` with only those sources varying, on common random numbers.

    A source's effect is the variance that it adds, averaged over every order of switching the sources on.
    Sources are independent, so chance correlations between them in a few dozen members are left out:
    beside a large source they would swamp a small one. A source that narrows the spread gets no share.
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
