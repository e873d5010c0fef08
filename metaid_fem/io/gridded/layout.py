"""Decide what the field is and where its samples lie, from a file's contents and the options."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

from ...core.errors import DataError, InputError, Notice
from .axes import MEEP_ORDER, find_axes, named_axes, parse_axes
from .contents import Contents, Undecided, Variable
from .names import conversion
from .search import Surroundings, choose_field
from .steps import Step, find_step

_CONTRADICTION = Notice(
    "file-overridden", "--axes contradicts the file's axis names or coordinates. Check its order."
)


@dataclass(frozen=True)
class Options:
    """The flags of the same names. None leaves the matter to the file."""

    var: str | None = None
    axes: str | None = None
    dt: float | None = None
    dx: tuple[float, ...] | None = None
    crop: Mapping[str, slice] = field(default_factory=dict)


@dataclass(frozen=True)
class StoredAxis:
    """Axis number `place` of the stored array, of which the samples `kept` are used."""

    letter: str
    place: int
    kept: range
    step: Step


@dataclass(frozen=True, eq=False)
class Layout:
    """`axes` are in the order t, x, y, z, and those in space share one unit."""

    variable: Variable
    axes: tuple[StoredAxis, ...]
    order_source: str
    notices: tuple[Notice, ...]

    @property
    def order(self) -> str:
        return "".join(axis.letter for axis in sorted(self.axes, key=lambda axis: axis.place))

    @property
    def renumbers(self) -> bool:
        """Whether a sample has another index in the field than in the file."""
        return any(a.kept != range(len(a.kept)) or a.step.descending for a in self.axes)

    @property
    def units(self) -> tuple[str | None, str | None]:
        """Of length and time."""
        return self.axes[1].step.unit, self.axes[0].step.unit


def find_layout(contents: Contents, options: Options) -> Layout:
    around = Surroundings(contents, choose_field(contents, options.var))
    notices = []
    headed = contents.long_form and len(named_axes(around)) == len(around.field.long_axes)
    if options.axes is None or headed:
        letters, source = find_axes(around)
        if source == MEEP_ORDER:
            message = (
                f"{around.field.name} is named like a dataset of Meep's, so its axes were taken as "
                f"{', '.join(letters.values())}. Give --axes to confirm or change that."
            )
            notices.append(Notice("axes-assumed", message))
    else:
        letters, source = parse_axes(around.field, options.axes), "from --axes"
        notices += _contradiction(around, letters)
    places = sorted(letters, key=letters.__getitem__)
    order = [letters[place] for place in places]
    kept = _crop(options.crop, {letters[place]: around.field.shape[place] for place in places})
    axes, missing = [], []
    for place, letter, given in zip(places, order, _given(options, len(order) - 1), strict=True):
        step, overridden = find_step(around, letters, place, kept[letter], given)
        notices += overridden
        if step is None:
            missing.append(letter)
        else:
            axes.append(StoredAxis(letter, place, kept[letter], step))
    if missing:
        raise _ask_for_spacing(missing, axes, notices)
    layout = Layout(around.field, tuple(axes), source, tuple(notices))
    [layout] = without_clashing_units([layout], options)
    return in_units(layout, layout.units, f"the {order[1]} axis")


def without_clashing_units(layouts: list[Layout], options: Options) -> list[Layout]:
    """A flag gives one number for all files, so it keeps a unit only if they all have that one."""
    axes = [axis for layout in layouts for axis in layout.axes]

    def settled(axis: StoredAxis) -> StoredAxis:
        is_time = axis.letter == "t"
        units = {other.step.unit for other in axes if (other.letter == "t") == is_time}
        if (options.dt if is_time else options.dx) and len(units) > 1:
            return replace(axis, step=replace(axis.step, unit=None))
        return axis

    return [replace(layout, axes=tuple(map(settled, layout.axes))) for layout in layouts]


def in_units(layout: Layout, units: tuple[str | None, str | None], owner: str) -> Layout:
    """The same layout in the units (length, time) that `owner` has."""
    axes = []
    for axis in layout.axes:
        step, unit = axis.step, units[axis.letter == "t"]
        if (factor := conversion(step.unit, unit)) is None:
            raise InputError(
                f"Its {axis.letter} axis has {_unit_words(step.unit)}, and {owner} has "
                f"{_unit_words(unit)}. Save them in known units, or give --dt and --dx in one "
                "system."
            )
        if step.unit != unit:
            source = f"{step.source}, converted from {step.unit}"
            step = Step(step.size * factor, unit, source, step.origin * factor, step.descending)
        axes.append(replace(axis, step=step))
    return replace(layout, axes=tuple(axes))


def completions(contents: Contents, options: Options) -> Iterator[tuple[Options, Layout]]:
    """Every way to settle what the file leaves open, with 1 for the spacings it does not give."""
    try:
        yield options, find_layout(contents, options)
    except Undecided as undecided:
        for choice in undecided.choices:
            yield from completions(contents, replace(options, **{undecided.option: choice}))


def _unit_words(unit: str | None) -> str:
    return f"the unit {unit}" if unit else "no unit"


def _contradiction(around: Surroundings, letters: dict[int, str]) -> list[Notice]:
    named = named_axes(around)
    fitting = {(axis, c.letter) for c in around.coordinates for axis in c.fits}
    times = {axis for axis, letter in (named.items() or fitting) if letter == "t"}
    renamed = len(letters) > 2 and not named.items() <= letters.items()
    if renamed or (times and all(letters[axis] != "t" for axis in times)):
        return [_CONTRADICTION]
    return []


def _given(options: Options, dimension: int) -> list[float | None]:
    if options.dx is None:
        return [options.dt, *[None] * dimension]
    if len(options.dx) not in (1, dimension):
        raise InputError(
            f"--dx has {len(options.dx)} values, and the field is {dimension}D. Give one value, or "
            "one per space axis in the order x, y, z."
        )
    return [options.dt, *options.dx * (dimension // len(options.dx))]


def _crop(crop: Mapping[str, slice], lengths: dict[str, int]) -> dict[str, range]:
    kept = {letter: range(length) for letter, length in lengths.items()}
    for name, part in crop.items():
        # The one direction of a line may always be called x.
        letter = max(lengths) if name == "x" and len(lengths) == 2 else name
        if letter not in lengths:
            raise InputError(f"--crop names {name}, but the axes are {', '.join(lengths)}.")
        kept[letter] = kept[letter][part]
        if len(kept[letter]) < 2 or kept[letter].step < 0:
            raise DataError(
                f"--crop leaves {len(kept[letter])} of the {lengths[letter]} samples along {name}. "
                "It counts samples from 0, upwards: give a wider range."
            )
    return kept


def _ask_for_spacing(
    missing: list[str], known: list[StoredAxis], notices: list[Notice]
) -> Undecided:
    flags = ["--dt S"] * ("t" in missing) + ["--dx H"] * (missing != ["t"])
    found = "".join(f" It gives d{axis.letter} = {axis.step} {axis.step.source}." for axis in known)
    found += f" {_CONTRADICTION.message}" * (_CONTRADICTION in notices)
    message = (
        f"The file does not give the spacing of {' and '.join(missing)}.{found} "
        f"Add {' and '.join(flags)}."
    )
    return Undecided(message, "dt", [1.0]) if "t" in missing else Undecided(message, "dx", [(1.0,)])
