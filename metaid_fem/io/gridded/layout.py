"""Decide what the field is and where its samples lie, from a file's contents and the options."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from ...core.errors import DataError, InputError, Notice, flag
from .axes import (
    ASSUMED_ORDER,
    MEEP_ORDER,
    Order,
    find_axes,
    leading,
    named_axes,
    parse_axes,
    wrong_order,
)
from .contents import LETTERS, Contents, Undecided, Variable, format_shape
from .lists import find_frequencies, find_points, stated_frequency
from .names import conversion, space_letters
from .search import Surroundings, choose_field
from .steps import Listed, Step, find_step, time_steps_in


@dataclass(frozen=True)
class Options:
    """The flags of the same names. None leaves the matter to the file."""

    var: str | None = None
    axes: str | None = None
    dt: float | None = None
    dx: tuple[float, ...] | None = None
    crop: Mapping[str, slice] = field(default_factory=dict)
    frequency: tuple[float, ...] | None = None


@dataclass(frozen=True)
class StoredAxis:
    """Axis number `place` of the stored array, of which the samples `kept` are used.

    A field of one frequency has an axis f that is not stored, and so has no `place`.
    """

    letter: str
    place: int | None
    kept: range
    sampling: Step | Listed

    @property
    def in_space(self) -> bool:
        return self.letter not in "tf"


@dataclass(frozen=True, eq=False)
class Layout:
    """`axes` are t or f, and then x, y, z or p. Those in space share one unit."""

    variable: Variable
    axes: tuple[StoredAxis, ...]
    order_source: str
    notices: tuple[Notice, ...]

    @property
    def order(self) -> str:
        letters = {axis.place: axis.letter for axis in self.axes if axis.place is not None}
        return "".join(letters[place] for place in sorted(letters))

    @property
    def renumbers(self) -> bool:
        """Whether a sample has another index in the field than in the file."""
        return any(a.kept != range(len(a.kept)) or a.sampling.descending for a in self.axes)

    @property
    def units(self) -> tuple[str | None, str | None]:
        """Of length and time."""
        return self.axes[1].sampling.unit, self.axes[0].sampling.unit


def find_layout(contents: Contents, options: Options) -> Layout:
    around = Surroundings(contents, choose_field(contents, options.var))
    letters, source, notices = find_order(contents, around, options)
    if leading(letters) != "t" and around.field.dtype.kind != "c":
        _refuse_real(around.field, letters, options)
    places = {letter: place for place, letter in letters.items()}
    order = sorted(places, key=LETTERS.index)
    kept = _crop(options.crop, {letter: around.field.shape[places[letter]] for letter in order})
    given, axes, missing = _given(options, order), [], []
    if leading(letters) != "t":
        place = places.get("f")
        rows, listed, doubts = find_frequencies(around, place, kept.get("f"), options.frequency)
        axes.append(StoredAxis("f", place, rows, listed))
        notices += doubts
    for letter in order[leading(letters) == "f" :]:
        place = places[letter]
        if letter == "p":
            axes.append(StoredAxis("p", place, kept["p"], find_points(around, place, kept["p"])))
            continue
        sampling, doubts = find_step(around, letters, place, kept[letter], given[letter])
        notices += doubts
        if sampling is None:
            missing.append(letter)
        else:
            axes.append(StoredAxis(letter, place, kept[letter], sampling))
    if missing:
        raise _ask_for_spacing(missing, axes, notices)
    layout = Layout(around.field, tuple(axes), source, tuple(notices))
    [layout] = without_clashing_units([layout], options)
    return in_units(layout, layout.units, f"the {axes[1].letter} axis")


def find_order(
    contents: Contents, around: Surroundings, options: Options
) -> tuple[Order, str, list[Notice]]:
    """The letters of the axes, who tells them, and doubts about them."""
    named = named_axes(around)
    headed = contents.long_form and len(named) == len(around.field.long_axes)
    if options.axes is not None and not (headed and (leading(named) or "t" not in options.axes)):
        letters = parse_axes(around.field, options.axes)
        source = f"from {flag('axes')}"
        if not (named or around.coordinates):
            source += f", which the data cannot confirm. {wrong_order(options.axes.lower())}"
        return letters, source.rstrip(), _contradiction(around, letters)
    letters, source = find_axes(around, _expected(around, options))
    reasons = {
        MEEP_ORDER: "is named like a dataset of Meep's",
        ASSUMED_ORDER: "does not tell the order of its axes in space",
    }
    if source not in reasons:
        return letters, source, []
    message = (
        f"{around.field.name} {reasons[source]}, so its axes were taken as "
        f"{', '.join(letters.values())}. Give {flag('axes')} to confirm or change that. "
        f"{wrong_order(''.join(letters.values()))}"
    )
    return letters, source, [Notice("axes-assumed", message)]


def _expected(around: Surroundings, options: Options) -> set[str]:
    if around.field.dtype.kind != "c":
        return {"t"}
    flagged = {"t": options.dt, "": options.frequency}
    stated = {"t": time_steps_in(around), "": stated_frequency(around)}
    return {key for key in flagged if flagged[key]} or {key for key in stated if stated[key]}


def _refuse_real(field: Variable, letters: Order, options: Options) -> None:
    """Real values by frequency may be magnitudes, which would give half the speed."""
    order = "".join(letters.values())
    if options.axes is None or not (options.frequency or "f" in order):
        flags = flag("axes", order) + f" {flag('frequency', 'F')}" * ("f" not in order)
        raise InputError(
            f"{field.name} ({format_shape(field.shape)}) is real, and its axes {', '.join(order)} "
            "include no time. If it is one snapshot, give the files of all snapshots together. If "
            f"it is the real part of a harmonic field, and not its magnitude, give {flags}. If one "
            f"axis is time after all, {flag('axes')} must hold t."
        )


def without_clashing_units(layouts: list[Layout], options: Options) -> list[Layout]:
    """A flag gives one number for all files, so it keeps a unit only if they all have that one."""
    axes = [axis for layout in layouts for axis in layout.axes]

    def settled(axis: StoredAxis) -> StoredAxis:
        units = {other.sampling.unit for other in axes if other.in_space == axis.in_space}
        given = {"t": options.dt, "f": options.frequency}.get(axis.letter, options.dx)
        if given and len(units) > 1:
            return replace(axis, sampling=replace(axis.sampling, unit=None))
        return axis

    return [replace(layout, axes=tuple(map(settled, layout.axes))) for layout in layouts]


def in_units(layout: Layout, units: tuple[str | None, str | None], owner: str) -> Layout:
    """The same layout in the units (length, time) that `owner` has."""
    axes = []
    for axis in layout.axes:
        sampling, unit = axis.sampling, units[not axis.in_space]
        if (factor := conversion(sampling.unit, unit)) is None:
            raise InputError(
                f"Its {axis.letter} axis has {_unit_words(sampling.unit)}, and {owner} has "
                f"{_unit_words(unit)}. Save them in known units, or give {flag('dt')} and "
                f"{flag('dx')} in one system."
            )
        if sampling.unit != unit:
            source = f"{sampling.source}, converted from {sampling.unit}"
            sampling = sampling.scaled(1 / factor if axis.letter == "f" else factor)
            sampling = replace(sampling, unit=unit, source=source)
        axes.append(replace(axis, sampling=sampling))
    return replace(layout, axes=tuple(axes))


def completions(contents: Contents, options: Options) -> Iterator[tuple[Options, Layout]]:
    """Every way to settle what the file does not, with 1 for the spacings it does not give."""
    try:
        yield options, find_layout(contents, options)
    except Undecided as undecided:
        for choice in undecided.choices:
            yield from completions(contents, replace(options, **{undecided.option: choice}))


def _unit_words(unit: str | None) -> str:
    return f"the unit {unit}" if unit else "no unit"


def _contradiction(around: Surroundings, letters: Order) -> list[Notice]:
    named = named_axes(around)
    fitting = {(axis, c.letter) for c in around.coordinates for axis in c.fits}
    times = {axis for axis, letter in (named.items() or fitting) if letter == "t"}
    renamed = len(letters) > 2 and not named.items() <= letters.items()
    retimed = len(named) == len(letters) and leading(named) != leading(letters)
    if renamed or retimed or (times and all(letters[axis] != "t" for axis in times)):
        message = (
            f"{flag('axes')} contradicts the file's axis names or coordinates. Check its order."
        )
        return [Notice("file-overridden", message, {"axes": True})]
    return []


def _given(options: Options, order: list[str]) -> dict[str, Any]:
    """What the flags say about the spacing of each axis."""
    spaces = space_letters(order)
    if options.dx is None:
        return dict.fromkeys(spaces) | {"t": options.dt}
    if not spaces:
        raise InputError(f"The points have coordinates of their own. Leave {flag('dx')} out.")
    if len(options.dx) not in (1, len(spaces)):
        raise InputError(
            f"{flag('dx')} has {len(options.dx)} values, and the field is {len(spaces)}D. Give one "
            "value, or one per space axis in the order x, y, z."
        )
    return dict(zip(spaces, options.dx * len(spaces), strict=False)) | {"t": options.dt}


def _crop(crop: Mapping[str, slice], lengths: dict[str, int]) -> dict[str, range]:
    kept = {letter: range(length) for letter, length in lengths.items()}
    for name, part in crop.items():
        # The one direction of a line may always be called x.
        letter = spaces[0] if name == "x" and len(spaces := space_letters(lengths)) == 1 else name
        if letter not in lengths:
            raise InputError(f"{flag('crop')} names {name}, but the axes are {', '.join(lengths)}.")
        kept[letter] = kept[letter][part]
        if len(kept[letter]) < (1 if letter == "f" else 2) or kept[letter].step < 0:
            raise DataError(
                f"{flag('crop')} leaves {len(kept[letter])} of the {lengths[letter]} samples along "
                f"{name}. It counts samples from 0, upwards: give a wider range."
            )
    return kept


def _ask_for_spacing(
    missing: list[str], known: list[StoredAxis], notices: list[Notice]
) -> Undecided:
    flags = [flag("dt", "S")] * ("t" in missing) + [flag("dx", "H")] * (missing != ["t"])
    steps = {axis.letter: axis.sampling for axis in known if isinstance(axis.sampling, Step)}
    told = "".join(f" It gives d{n} = {step} {step.source}." for n, step in steps.items())
    told += "".join(f" {notice.message}" for notice in notices if "axes" in notice.data)
    message = (
        f"It does not give the spacing of {' and '.join(missing)}.{told} Add {' and '.join(flags)}."
    )
    return Undecided(message, "dt", [1.0]) if "t" in missing else Undecided(message, "dx", [(1.0,)])
