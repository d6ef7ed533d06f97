"""Loops over cases. They take a block of cases at a time, so that the processor works on several at once."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import TypeVar

import numba
import numpy as np

from rainspread.model.work import CORES

Result = TypeVar("Result")

_BLOCK = 256
_WORTH_THREADS = 200_000


def on_all_cores(kernel: Callable[[int, int], Result], cases: int) -> list[Result]:
    """`kernel(first, last)` over shares of the cases. Threads, since the arrays are too big to send anywhere."""
    if cases < _WORTH_THREADS:
        return [kernel(0, cases)]
    edges = np.linspace(0, cases, CORES + 1).astype(int).tolist()
    with ThreadPoolExecutor(CORES) as pool:
        return list(pool.map(kernel, edges[:-1], edges[1:]))


@cache
def sorting_network(size: int) -> np.ndarray:
    """Batcher's odd-even merge sort: pairs to put in order, the same for any data."""
    pairs, run = [], 1
    while run < size:
        gap = run
        while gap:
            for start in range(gap % run, size - gap, 2 * gap):
                for low in range(start, min(start + gap, size - gap)):
                    if low // (2 * run) == (low + gap) // (2 * run):
                        pairs.append((low, low + gap))
            gap //= 2
        run *= 2
    return np.array(pairs, np.int64).reshape(-1, 2)


@numba.njit(cache=True, nogil=True)
def crps_of_cases(
    members: np.ndarray,
    truth: np.ndarray,
    network: np.ndarray,
    pairs: float,
    score: np.ndarray,
    first: int,
    last: int,
) -> None:
    """Of the sorted errors, each weighted so that no term is negative and single precision loses nothing."""
    size, kind = len(members), members.dtype.type
    block, total = np.zeros((size, _BLOCK), members.dtype), np.empty(_BLOCK, members.dtype)
    for start in range(first, last, _BLOCK):
        count = min(_BLOCK, last - start)
        seen = truth[start : start + count]
        total[:] = 0
        for member in range(size):
            values, row = members[member, start : start + count], block[member]
            for case in range(count):
                error = kind(values[case] - seen[case])
                row[case] = error
                total[case] += error - error  # NaN if anything is missing, which sorting would lose
        for pair in range(len(network)):
            low, high = block[network[pair, 0]], block[network[pair, 1]]
            for case in range(count):
                a, b = low[case], high[case]
                low[case] = a if a < b else b
                high[case] = b if a < b else a
        for member in range(size):
            weight, row = (2.0 * member - size + 1) / pairs, block[member]
            above, below = kind(1 / size - weight), kind(-1 / size - weight)
            for case in range(count):
                total[case] += row[case] * (above if row[case] > 0 else below)
        for case in range(count):
            score[start + case] = total[case]


@numba.njit(cache=True, nogil=True)
def count_votes(
    members: np.ndarray, truth: np.ndarray, level: float, true_level: float, first: int, last: int
) -> np.ndarray:
    """Non-events and events, `(2, votes)`, by how many members reach `level`."""
    size, length = len(members), 8 * _BLOCK
    counts = np.zeros((2, size + 1), np.int64)
    votes, check = np.empty(length, np.int32), np.empty(length, members.dtype)
    for start in range(first, last, length):
        count = min(length, last - start)
        votes[:], check[:] = 0, 0
        for member in range(size):
            values = members[member, start : start + count]
            for case in range(count):
                votes[case] += np.int32(values[case] >= level)
                check[case] += values[case] - values[case]  # stays 0 only while all are finite
        for case in range(count):
            if check[case] == 0 and np.isfinite(truth[start + case]):
                counts[int(truth[start + case] >= true_level), votes[case]] += 1
    return counts
