"""The warnings of the diagnosis. `data["cause"]` tells a program which cause was found."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from ...core.arrays import Array
from ...core.errors import Notice
from ...core.fit import loosely_determined
from ...core.result import MissingTerm
from ...data.regions import Region
from .changes import Change
from .smoothing import Smoothed

COARSE = Notice(
    "coarse-microstructure",
    "The microstructure is too coarse for these waves, so they do not see one effective medium. "
    "Use longer waves or more periods, or let `metaid curve` give the law at each frequency.",
    {"cause": "microstructure"},
)
SEVERAL_WAVES = Notice(
    "several-waves",
    "The field holds several kinds of wave with different speeds, and the result blends them. "
    "`metaid curve --branches 2` tells them apart.",
    {"cause": "waves"},
)
DISPERSIVE = Notice(
    "dispersive",
    "The speed depends on the frequency, and the result is a mean over the waves present. "
    "`metaid curve` gives the law at each frequency.",
    {"cause": "dispersion"},
)
LOSS = Notice(
    "loses-energy",
    "The record loses energy, short waves faster than long ones, which biases the result. If a "
    "solver such as backward Euler made it, use smaller steps or the midpoint rule. If the medium "
    "is lossy, `metaid curve` gives the loss at each frequency.",
    {"cause": "loss"},
)
# What a simulation's warnings about its medium advise: a term, or a command.
REMEDIES = {"damped": {"damping", "curve"}, "voids": {"curve"}}


def unheeded(notices: Iterable[Notice], done: Sequence[str]) -> list[Notice]:
    """Without those whose advice has been followed. `done` names the terms or the command."""
    return [notice for notice in notices if REMEDIES.get(notice.code, set()).isdisjoint(done)]


def in_view_of(causes: Sequence[Notice], notice: Notice, poor: bool) -> Notice:
    """An estimator's own warning, with the remedy that suits the causes found."""
    if notice.code == "poor-fit" and not causes:
        return _unexplained(notice)
    coarse = any(cause.code == COARSE.code for cause in causes)
    if notice.code == "loosely-determined" and (poor or causes) and not coarse:
        return loosely_determined(
            notice.data["fraction"], "The other warnings say what would help."
        )
    return notice


def _unexplained(poor_fit: Notice) -> Notice:
    message = (
        f"{poor_fit.message} No single cause accounts for it. If the waves are dispersive or of "
        "several kinds, `metaid curve` gives the law at each frequency; if the medium varies, "
        "`metaid map` shows where. Check the axes and the boundary too."
    )
    return replace(poor_fit, message=message)


def missing_term(term: MissingTerm, values: Array | None = None) -> Notice:
    message = (
        f"The term {term.name} would explain {term.explained:.0%} of the residual, and the result "
        "may be biased without it. Add it to the terms."
    )
    if term.name == "damping" and values is not None:
        message = f"The record {'loses' if values[0] > 0 else 'gains'} energy. {message}"
    if term.name == "dispersion":
        message += " `metaid curve` gives the law at each frequency."
    return Notice("missing-term", message, {"cause": "term"})


def source_inside(regions: Sequence[Region]) -> Notice:
    flags = " ".join(f"--exclude {region}" for region in regions)
    message = f"A source acts inside the field, which biases the result. Leave it out with {flags}."
    return Notice("source-inside", message, {"cause": "source", "regions": tuple(regions)})


def source_excluded(regions: Sequence[Region]) -> Notice:
    message = (
        f"A source acts inside the field, and was left out: {'; '.join(map(str, regions))}. "
        "--keep-sources keeps it in."
    )
    return Notice("source-excluded", message, {"cause": "source", "regions": tuple(regions)})


def not_uniform(change: Change, v: Smoothed) -> Notice:
    """It names where g changes if g ends at another level, and else where it peaks."""
    offsets = change.offsets
    index = np.unravel_index(np.abs(offsets).argmax(), offsets.shape)
    how = f"{'highest' if offsets[index] > 0 else 'lowest'} near"
    known = np.flatnonzero(np.isfinite(change.profile))
    rise = offsets.flat[known[-1]] - offsets.flat[known[0]]
    if offsets.ndim == 1 and abs(rise) > np.ptp(offsets) / 2:
        # Half way, which is as steep as any place for a ramp and the place itself for a jump.
        crossed = np.sign(rise) * (offsets[known] - offsets[known[0]] - rise / 2) > 0
        index, how = (known[crossed.argmax()],), f"{'rising' if rise > 0 else 'falling'} around"
    place = [float(v.coordinates(axis)[at]) for axis, at in zip(change.axes, index, strict=True)]
    where = ", ".join(
        f"{'txyz'[axis]} = {at:.4g}" for axis, at in zip(change.axes, place, strict=True)
    )
    kind = "time" if change.axes == (0,) else "space"
    message = (
        f"The medium changes in {kind}, by roughly {change.size:.0%} in mu, which is {how} "
        f"{where}. The result is a mean. `metaid map --over {kind}` shows the change; or crop to a "
        "uniform part."
    )
    return Notice("not-uniform", message, {"cause": kind, "place": place})


def records_differ(number: int) -> Notice:
    message = (
        f"The medium seems to change between field {number + 1} and the rest. Check their units, "
        "or identify them apart."
    )
    return Notice("not-uniform", message, {"cause": "records"})


def of_record(notice: Notice, number: int, count: int) -> Notice:
    message = notice.message if count == 1 else f"Field {number + 1}: {notice.message}"
    return replace(notice, message=message, data={**notice.data, "record": number})
