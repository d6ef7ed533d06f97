"""A member of the nowcast and one of the model, joined scale by scale, one step at a time."""

from dataclasses import dataclass

import cv2
import numpy as np
from scipy import fft

from rainspread.nowcast.blending.model_fields import ModelFields
from rainspread.nowcast.blending.skill import wavelengths_km
from rainspread.nowcast.blending.weights import Weights, for_member
from rainspread.nowcast.result import Nowcast
from rainspread.numerics.streams import stream

_COARSE_KM = 4.0
_MOST_CELLS_A_SIDE = 128
"""Weights vary by wavenumber on cells of about that size; all finer scales share one pair."""
_EDGE_KM = 8.0
_SAMPLED_CELLS = 30_000
_CLASSES = 4096


@dataclass(frozen=True)
class Mixer:
    nowcast: Nowcast
    model: ModelFields
    shares: np.ndarray
    """The model's, `(time, 2, y, x)`, by term of the coarse cosine transform: for rain seen, and for rain not."""
    unseen: np.ndarray
    """On the coarse cells, `(time, y, x)`: how much of the nowcast's rain comes from beyond the radar's view."""

    @classmethod
    def of(cls, nowcast: Nowcast, model: ModelFields, weights: Weights) -> "Mixer":
        grid = model.guidance.placed.study
        assert grid
        sides_km = (grid.ny * grid.dy / 1000, grid.nx * grid.dx / 1000)
        size_km = max(_COARSE_KM, max(sides_km) / _MOST_CELLS_A_SIDE)
        rows, columns = (
            min(fft.next_fast_len(int(km / size_km) + 1, True), n)
            for km, n in zip(sides_km, grid.shape, strict=True)
        )
        wavelengths = wavelengths_km((rows, columns), (sides_km[0] / rows, sides_km[1] / columns))
        leads = model.frames.middles_h[: len(nowcast.members.centre)]
        shares = [
            [weights.model_share(wavelengths, lead, seen=seen) for seen in (True, False)] for lead in leads
        ]
        unseen = np.zeros((len(leads), rows, columns), np.float32)
        for coarse, inflow in zip(unseen, () if nowcast.inflow is None else nowcast.inflow, strict=False):
            shrunk = cv2.resize(inflow.astype(np.float32), (columns, rows), interpolation=cv2.INTER_AREA)
            coarse[:] = np.clip(cv2.GaussianBlur(shrunk, (0, 0), _EDGE_KM / size_km), 0, 1)
        return cls(nowcast, model, np.array(shares, np.float32), unseen)

    def __call__(self, number: int) -> np.ndarray:
        return self.at_steps(tuple(range(len(self.model.frames.ends_h))), number)

    def at_steps(self, steps: tuple[int, ...], number: int) -> np.ndarray:
        early = np.array([step for step in steps if step < len(self.shares)])
        shape = self.nowcast.start.shape[1:]
        rain = np.empty((len(steps), *shape), np.float32)
        if early.size:
            rain[: early.size] = self.nowcast.at_steps(early).member(number)
        dice = stream(self.model.seed, "blend", number).random(
            shape[0] * shape[1] // _stride(rain[0]) + 1, np.float32
        )
        for step, frame, model in zip(steps, rain, self.model.each(steps, number), strict=True):
            if step < len(self.shares):
                shares = for_member(self.shares[step], self.model.seed, number).astype(np.float32)
                model = _blend(frame, model, shares, self.unseen[step], dice)
            frame[:] = model
        return rain

    def centre(self) -> np.ndarray:
        """The extrapolation, fading into the model's first member."""
        fields = self.model.centre()
        for field, moved, shares in zip(
            fields, self.nowcast.members.centre.values, self.shares, strict=False
        ):
            mixed = moved + shares[0, 0, 0] * (field - moved)
            field[:] = np.where(np.isnan(mixed), np.fmax(moved, field), mixed)
        return fields


def _blend(
    nowcast: np.ndarray, model: np.ndarray, shares: np.ndarray, unseen: np.ndarray, dice: np.ndarray
) -> np.ndarray:
    """The pattern is mixed in the rain's square root. Its values then come from the two fields' own."""
    lacks_model, lacks_nowcast = np.isnan(model), np.isnan(nowcast)
    if lacks_model.all():
        return nowcast
    fields = [np.where(lacks_nowcast, model, nowcast), np.where(lacks_model, nowcast, model)]
    for field in fields:
        cv2.patchNaNs(field, 0)
    pattern = _pattern(np.sqrt(fields[0]), np.sqrt(fields[1]), shares, unseen)
    stride = _stride(pattern)
    amounts = shares[0, 0, 0] + unseen * (shares[1, 0, 0] - shares[0, 0, 0])
    local = cv2.resize(amounts, pattern.shape[::-1], interpolation=cv2.INTER_NEAREST).ravel()[::stride]
    values = np.where(dice[: local.size] < local, fields[1].ravel()[::stride], fields[0].ravel()[::stride])
    both = ~(lacks_model.ravel()[::stride] | lacks_nowcast.ravel()[::stride])
    rain = _matched(pattern, pattern.ravel()[::stride][both], values[both])
    np.copyto(rain, model, where=lacks_nowcast)
    np.copyto(rain, nowcast, where=lacks_model)
    return rain


def _pattern(nowcast: np.ndarray, model: np.ndarray, shares: np.ndarray, unseen: np.ndarray) -> np.ndarray:
    """Both are weighted as the finest scales are, and a coarse field puts the larger scales right."""
    coarse_size, size = unseen.shape[::-1], nowcast.shape[::-1]
    pattern, correction = np.zeros_like(nowcast), np.zeros_like(shares)
    for field, share in ((nowcast, 1 - shares), (model, shares)):
        weights = np.sqrt(np.maximum(share, 0))
        weights[:, 0, 0] = share[:, 0, 0]
        fine = weights[:, -1:, -1:]
        spectrum = fft.dctn(cv2.resize(field, coarse_size, interpolation=cv2.INTER_AREA))
        correction += (weights - fine) * spectrum
        pattern += field * cv2.resize(fine[0] + unseen * (fine[1] - fine[0]), size)
    where_seen, elsewhere = fft.idctn(correction, axes=(1, 2))
    return pattern + cv2.resize(where_seen + unseen * (elsewhere - where_seen), size)


def _matched(pattern: np.ndarray, sample: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Probability matching: `sample`, some cells of the pattern, takes on `values` in its own order."""
    if not values.any():
        return np.zeros_like(pattern)
    sample, values = np.sort(sample), np.sort(values)
    low, high = float(pattern.min()), float(pattern.max()) + 1e-6
    levels = low + (np.arange(_CLASSES) + 0.5) * (high - low) / _CLASSES
    table = np.interp(levels, sample, values)
    table[levels < sample[np.searchsorted(values, 0, "right")] - (high - low) / _CLASSES] = 0
    table[0] = values[0]
    # The sample seldom holds the field's peak.
    table *= np.clip(levels / max(sample[-1], 1e-6), 1, 1.5) ** 2
    classes = ((pattern - low) * np.float32((_CLASSES - 1e-2) / (high - low))).astype(np.uint16)
    return table.astype(np.float32).take(classes, mode="clip")


def _stride(field: np.ndarray) -> int:
    """Odd, since an even one would pick the same few columns in every row."""
    return field.size // _SAMPLED_CELLS | 1
