"""How rain moves, from successive scans.

A motion field is float32, `(2, y, x)`: rows and columns travelled in a step. It knows nothing of north.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import cv2
import numpy as np

from rainspread.numerics.smoothing import gaussian_blur

_DRY_MM_H = 0.08
_LONGEST_SIDE = 320
_SHORTEST_SIDE = 64
"""Scans are matched at a size between these: detail costs time, and the matcher needs room for its patches."""
_REFINEMENTS = 2
_BROAD_SHARE = 0.6
_BROAD_BLUR = 0.15
"""As a share of the smoothing distance."""
_LEAST_WET_CELLS = 4


def estimate_motion(scans: np.ndarray, *, smoothing_cells: float = 20.0, memory: float = 1.0) -> np.ndarray:
    """The motion that best carries each of `scans` (mm/h, `(time, y, x)`, a step apart) onto the next.

    Each pair counts `memory` times as much as the pair after it. Dry areas take the motion of the rain
    round them. A missing or dry scan is passed over, and where nothing can be followed the motion is zero.
    """
    shape = scans.shape[1:]
    seen = [number for number, scan in enumerate(scans) if can_be_followed(scan)]
    if len(seen) < 2 or min(shape) < 4:
        return np.zeros((2, *shape), np.float32)
    zoom = max(min(1.0, _LONGEST_SIDE / max(shape)), _SHORTEST_SIDE / min(shape))
    size = (round(shape[1] * zoom), round(shape[0] * zoom))
    images = {number: _Image.of(scans[number], size) for number in seen}
    pairs = [
        _Pair(images[earlier], images[later], later - earlier, memory ** (seen[-1] - later))
        for earlier, later in pairwise(seen)
    ]
    sigma = max(smoothing_cells * zoom, 3.0)
    flow = _matched(pairs, sigma)
    for _ in range(_REFINEMENTS):
        flow += _correction(pairs, flow, sigma)
    if memory == 1:
        flow += _BROAD_SHARE * _broad_change(
            images[seen[0]], images[seen[-1]], seen[-1] - seen[0], flow, sigma
        )
    columns, rows = (
        cv2.resize(flow[..., axis] * (shape[1 - axis] / size[axis]), shape[::-1]) for axis in (0, 1)
    )
    return np.stack([rows, columns])


def can_be_followed(scan: np.ndarray) -> bool:
    return int(np.count_nonzero(scan > _DRY_MM_H)) >= _LEAST_WET_CELLS


@dataclass(frozen=True)
class _Image:
    brightness: np.ndarray
    known: np.ndarray

    @classmethod
    def of(cls, scan: np.ndarray, size: tuple[int, int]) -> "_Image":
        level = np.log(np.fmax(scan, _DRY_MM_H, dtype=np.float32) / np.float32(_DRY_MM_H))
        how = cv2.INTER_AREA if size[0] < scan.shape[1] else cv2.INTER_LINEAR
        brightness = cv2.GaussianBlur(cv2.resize(level, size, interpolation=how), (0, 0), 1.0)
        known = cv2.resize(np.isfinite(scan).astype(np.float32), size, interpolation=how)
        # The edge of coverage stands still, and would hold the rain back.
        return cls(32 * brightness, cv2.erode((known > 0.5).astype(np.float32), np.ones((7, 7), np.uint8)))

    def softened(self, sigma: float) -> "_Image":
        total, weight = gaussian_blur(self.brightness * self.known, sigma), gaussian_blur(self.known, sigma)
        return _Image(total / (weight + np.float32(1e-3)), self.known)


@dataclass(frozen=True)
class _Pair:
    earlier: _Image
    later: _Image
    steps: int
    weight: float


def _matched(pairs: Sequence[_Pair], sigma: float) -> np.ndarray:
    """Dense inverse search (Kroeger et al., 2016), averaged by how much texture backs each vector."""
    matcher = cv2.DISOpticalFlow.create(cv2.DISOPTICAL_FLOW_PRESET_FAST)
    matcher.setFinestScale(1)
    matcher.setVariationalRefinementIterations(0)
    vectors, weights = [], []
    for pair in pairs:
        later, earlier = (cv2.convertScaleAbs(image.brightness) for image in (pair.later, pair.earlier))
        vectors.append(matcher.calc(later, earlier, None) / -pair.steps)  # type: ignore[call-overload]
        texture = _length(*_slopes(pair.later.brightness))
        weights.append(np.minimum(texture, 8) * pair.later.known * pair.earlier.known * pair.weight)
    flow = _spread_out(vectors, weights, sigma)
    # Vectors far from their neighbours' are false matches.
    misfits = [_length(*cv2.split(vector - flow)) for vector in vectors]
    return _spread_out(vectors, [w / (1 + m * m) for w, m in zip(weights, misfits, strict=True)], sigma)


def _spread_out(vectors: Sequence[np.ndarray], weights: Sequence[np.ndarray], sigma: float) -> np.ndarray:
    """A local mean that leans on wider ones where it has little to go on."""
    sums = cv2.merge(
        [
            *(
                np.sum([v[..., axis] * w for v, w in zip(vectors, weights, strict=True)], 0)
                for axis in (0, 1)
            ),
            np.sum(weights, 0),
        ]
    )
    overall = np.array(cv2.mean(sums)[:3], np.float32)
    pooled = gaussian_blur(sums, sigma) + 0.3 * gaussian_blur(sums, 3 * sigma) + 0.02 * overall
    return pooled[..., :2] / np.maximum(pooled[..., 2:], 1e-12)


def _correction(pairs: Sequence[_Pair], flow: np.ndarray, sigma: float) -> np.ndarray:
    """One damped Lucas-Kanade step over all pairs, which finds the fraction of a cell that matching misses."""
    rows, columns = np.indices(flow.shape[:2], np.float32)
    sums = np.zeros((5, *flow.shape[:2]), np.float32)
    for pair in pairs:
        back = columns - pair.steps * flow[..., 0], rows - pair.steps * flow[..., 1]
        moved = cv2.remap(pair.earlier.brightness, *back, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)
        weight = cv2.remap(pair.earlier.known, *back, cv2.INTER_NEAREST) * pair.later.known * pair.weight
        across, down = _slopes((moved + pair.later.brightness) / 2)
        change = (moved - pair.later.brightness) / pair.steps
        products = ((across, across), (across, down), (down, down), (across, change), (down, change))
        for total, (first, second) in zip(sums, products, strict=True):
            total += weight * first * second
    xx, xy, yy, xt, yt = (gaussian_blur(total, sigma) + 0.02 * total.mean() for total in sums)
    damping = 0.02 * (xx + yy) + 1e-6
    xx, yy = xx + damping, yy + damping
    step = np.stack([yy * xt - xy * yt, xx * yt - xy * xt], axis=-1) / (xx * yy - xy * xy)[..., None]
    return np.clip(step, -1, 1)


def _broad_change(earlier: _Image, later: _Image, steps: int, flow: np.ndarray, sigma: float) -> np.ndarray:
    """How the larger features move, less `flow`. They outlast the cells, and often go another way."""
    pair, broad = (
        _Pair(earlier.softened(_BROAD_BLUR * sigma), later.softened(_BROAD_BLUR * sigma), steps, 1.0),
        flow,
    )
    for _ in range(_REFINEMENTS + 1):
        broad = broad + _correction([pair], broad, 2 * sigma)
    return broad - flow


def _length(across: np.ndarray, down: np.ndarray) -> np.ndarray:
    """OpenCV's own rounds by where its arrays lie in memory, so no two runs would agree."""
    return np.sqrt(across * across + down * down)


def _slopes(image: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return cv2.Sobel(image, cv2.CV_32F, 1, 0, scale=1 / 8), cv2.Sobel(image, cv2.CV_32F, 0, 1, scale=1 / 8)
