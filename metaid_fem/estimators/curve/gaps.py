"""Tell the waves that decay without travelling, and list the gaps.

A lossy wave decays too, and two equal waves stand still too. So an evanescent wave must show one
of three signs:

- Its decay exceeds its distance from k = 0, or from the edge of a known lattice's zone. That is so
  below a cut-off and beside a resonance.
- It has a twin with the opposite Re k that decays the same way: exp(−κx) cos(kx + φ), as in a
  Bragg gap. With loss, the two directions decay opposite ways.
- Its Re k stands still from one frequency to the next. A travelling modulation reflects into
  another frequency, so this is all that shows its gaps.
"""

import itertools

import numpy as np

from ...core.curve import BandGap
from . import rules
from .modes import Mode, wrapped
from .tracks import NEIGHBOURS, Track, standing


def with_evanescent(
    bins: list[list[Mode]], period: float | None, length: float, leaks: bool
) -> list[list[Mode]]:
    """Mark the evanescent modes by the first two signs, and leave out those that mark no gap.

    Where a bin `leaks` into its neighbours, twins in one bin alone are an artefact.
    """
    twins = [[mode for mode in modes if _has_twin(mode, modes, length)] for modes in bins]
    for number, modes in enumerate(bins):
        # A standing wave that spreads from a centre has a twin too, but its Re k is not fixed.
        beside = [
            near[0]
            for near in twins[max(number - 1, 0) : number + 2]
            if near and near is not twins[number]
        ]
        stays = [not _moves(twin, other) for twin in twins[number][:1] for other in beside]
        is_fixed = any(stays) or not (stays or leaks)
        for mode in modes:
            distance = abs(float(wrapped(mode.k.real, np.pi / period)) if period else mode.k.real)
            is_near = distance < abs(mode.k.imag) - rules.SIGNIFICANT * mode.error and _decays(
                mode, length
            )
            mode.evanescent = bool(is_near or (is_fixed and mode in twins[number]))
    return [_without_near_fields(modes, period) for modes in bins]


def _has_twin(mode: Mode, modes: list[Mode], length: float) -> bool:
    if mode.contour or not _decays(mode, length):
        return False
    return any(
        abs(mode.k + other.k.conjugate()) < abs(mode.k.imag) for other in modes if other is not mode
    )


def _moves(mode: Mode, other: Mode) -> bool:
    """Whether |Re k| changes from one mode to the other roughly as that of a travelling wave."""
    change, usual = (
        abs(other.k.real) - abs(mode.k.real),
        abs(mode.k.real) * (other.omega / mode.omega - 1),
    )
    return rules.STANDSTILL < change / usual < 2 and abs(change) > 2 * np.hypot(
        mode.error, other.error
    )


def _without_near_fields(modes: list[Mode], period: float | None) -> list[Mode]:
    """The travelling modes if there are any, and else one evanescent mode for each direction."""
    evanescent = [mode for mode in modes if mode.evanescent]
    if not evanescent:
        return modes
    # What decays as fast as the strongest of them is one of its harmonics.
    slowest = abs(evanescent[0].k.imag) / 2
    travelling = [mode for mode in modes if not mode.evanescent and abs(mode.k.imag) < slowest]
    if any(mode.clear or mode.fraction > evanescent[0].fraction for mode in travelling):
        return [mode for mode in modes if not mode.evanescent]
    kept = []
    for direction in 1, -1:
        if side := [mode for mode in evanescent if mode.k.imag * direction > 0]:
            first = side[0]
            first.fraction = sum(
                m.fraction for m in modes if abs(m.k.imag - first.k.imag) < slowest
            )
            # Of two twins, the one whose phase runs with the decay is listed.
            if abs(first.k.real) > abs(first.k.imag) or period or len(side) > 1:
                first.k = complex(direction * abs(first.k.real), first.k.imag)
            kept.append(first)
    return sorted(kept, key=lambda mode: -mode.fraction)


def mark_standing(track: Track, bins: list[list[Mode]], length: float) -> None:
    """The third sign. In a gap the wave also decays far more than it does elsewhere.

    What leaks from the end of the source's band stands still too, but is faint or off its bins.
    """
    still = [mode for mode in standing(track) if not mode.evanescent]
    moving = [mode for mode in track if mode not in still]
    usual = max(float(np.median([abs(mode.k.imag) for mode in moving] or [0])), 1 / length / 4)
    decaying = [m for m in still if not m.contour and abs(m.k.imag) > 2 * max(usual, m.error)]
    faintest = rules.NOTABLE**2 * max(mode.power for mode in track)
    loud = [mode.bin for mode in track if mode.power >= faintest and mode not in decaying]
    is_inner = bool(loud) and all(loud[0] < mode.bin < loud[-1] for mode in decaying)
    is_inner = is_inner and track[0].is_central and track[-1].is_central
    sure = [m for m in decaying if is_inner or (m.is_central and m.power > faintest)]
    scores = np.array([mode.k.imag / mode.error for mode in sure])
    if len(sure) < (2 if is_inner else NEIGHBOURS) or np.linalg.norm(
        scores
    ) < rules.SIGNIFICANT * np.sqrt(2):
        for mode in still:
            mode.reason = "leakage"
        return
    for mode in decaying:
        # Beside a source, or after a reflection, it may decay against the direction of its phase.
        taken = {m.direction for m in bins[mode.bin] if m.fraction > mode.fraction and not m.reason}
        for way in {int(np.sign(mode.k.imag))} - taken or {int(np.sign(mode.k.real))} - taken:
            mode.evanescent, mode.direction = True, way


def drop_within_gaps(bins: list[list[Mode]]) -> None:
    """A wave that decays as a gap does on both sides of it does not travel, whatever its phase."""
    decays = [[abs(mode.k.imag) for mode in modes if mode.evanescent] for modes in bins]
    for number, modes in enumerate(bins):
        sides = decays[max(number - NEIGHBOURS, 0) : number], decays[number + 1 :][:NEIGHBOURS]
        decay = max(min(itertools.chain([np.inf], *side)) for side in sides)
        for mode in modes:
            if not (mode.evanescent or mode.reason) and 2 * abs(mode.k.imag) > decay:
                mode.reason = "isolated"


def _decays(mode: Mode, length: float) -> bool:
    return abs(mode.k.imag) > max(rules.SIGNIFICANT * mode.error, 1 / length)


def gaps_of(branch: list[list[Mode]]) -> list[BandGap]:
    """The runs of bins in which the branch decays. `branch` has its modes for each bin."""
    runs: list[list[list[Mode]]] = []
    is_open = False
    for modes in filter(None, branch):
        decays = any(mode.evanescent for mode in modes)
        modes = sorted(modes, key=lambda mode: not mode.evanescent)
        if decays and is_open and _continues(runs[-1], modes):
            runs[-1].append(modes)
        elif decays:
            runs.append([modes])
        # A wave that runs the other way says nothing about a gap for one direction.
        is_open = decays or (is_open and all(-m.direction == _one_way(runs[-1]) for m in modes))
    return [
        BandGap(
            float(run[0][0].frequency),
            float(run[-1][0].frequency),
            max(abs(modes[0].k.imag) for modes in run),
            _one_way(run) or None,
        )
        for run in runs
    ]


def _one_way(run: list[list[Mode]]) -> int:
    """The direction that is stopped, if in most bins with both the other one travels, or else 0."""
    pairs = [modes for modes in run if len(modes) == 2]
    stopped = [
        mode.direction
        for mode, other in pairs
        if not other.evanescent and 2 * abs(other.k.imag) < abs(mode.k.imag)
    ]
    return stopped[0] if 2 * len(stopped) > len(pairs) else 0


def _continues(run: list[list[Mode]], modes: list[Mode]) -> bool:
    """Between two gaps Re k changes, even if no frequency of the pass band was measured."""
    last, mode = run[-1][0], modes[0]
    change = abs(abs(mode.k.real) - abs(last.k.real))
    return change < abs(mode.k.imag) + abs(last.k.imag) and _one_way(run) * _one_way([modes]) >= 0
