"""Which axis of an array is time or frequency, and which are x, y, z or a list of points."""

import itertools
import re
from collections.abc import Iterator

import numpy as np

from ...core.errors import InputError, flag
from .contents import LETTERS, TIME_STAMPS, Undecided, Variable, format_shape
from .names import HERTZ, METRES, SECONDS, is_channel, letter_of, space_letters
from .search import Surroundings

Order = dict[int, str]
MEEP_ORDER, ASSUMED_ORDER = "as Meep writes them", "assumed"
# A row of sensors that strays sideways by less than this fraction of its length is a line.
STRAIGHT = 0.1


def find_axes(around: Surroundings, expected: set[str]) -> tuple[Order, str]:
    """The letter of each axis that is longer than one, and how the file tells it.

    `expected` holds what the flags and numbers such as `dt` speak for: "t" or "f" as the axis
    beside space, or "" for none.
    """
    field, named = around.field, named_axes(around)
    orders = [order for order in _orders(around) if named.items() <= order.items()]
    if not orders:
        raise InputError(
            f"The axes of {field.name} are called {', '.join(map(str, axis_names(around)))}, which "
            "is not time or frequency and distinct directions in space. If the names mislead, "
            f"give {flag('axes')}."
        )
    fitting = {(axis, c.letter) for c in around.coordinates for axis in c.fits}

    def merit(order: Order) -> tuple[int, bool, bool, int]:
        at_points = [(a, letter) for a in order if order[a] == "p" for letter in "xyz"]
        # Among orders that fit as many coordinates, a plane is called x, y rather than x, z.
        skipped = sum(map("xyz".index, spaces := space_letters(order.values())))
        skipped -= sum(range(len(spaces)))
        fits = len(fitting & {*order.items(), *at_points})
        return fits, not at_points, leading(order) in expected, -skipped

    best = max(map(merit, orders))
    orders = [order for order in orders if merit(order) == best]
    if len(orders) == 1:
        return orders[0], "from the file's axis names" if named else "from the coordinates' lengths"
    return _customary(around, orders)


def leading(order: Order) -> str:
    """The axis that is not in space: "t", "f", or "" if there is none."""
    return next((letter for letter in order.values() if letter in "tf"), "")


def _is_valid(letters: str) -> bool:
    space = re.sub("[tf]", "", letters, count=1)
    return bool(re.fullmatch("p|[xyz]+", space)) and len(set(letters)) == len(letters)


def _orders(around: Surroundings) -> Iterator[Order]:
    axes, named = around.field.long_axes, named_axes(around)
    points = point_axes(around) | {axis for axis in named if named[axis] == "p"}
    # Frequencies have no spacing that a flag could give, so the file must hold them.
    listed = "f" in [*named.values(), *(c.letter for c in around.coordinates)]
    by_frequency = "f" in named.values() or (listed and around.field.dtype.kind == "c")
    for letters in itertools.permutations(LETTERS.replace("f", "f" * by_frequency), len(axes)):
        order = dict(zip(axes, letters, strict=True))
        if _is_valid("".join(letters)) and all(a in points for a in axes if order[a] == "p"):
            yield order


def _customary(around: Surroundings, orders: list[Order]) -> tuple[Order, str]:
    """One of several orders that fit, where a wrong guess would show or would only swap x and y."""
    field, choices = around.field, ["".join(order.values()) for order in orders]
    plane = "xyz"[: len(field.long_axes) - 1]
    only_space_differs = len({re.sub("[xyz]", ".", choice) for choice in choices}) == 1
    if only_space_differs and leading(orders[0]) != "t":
        return orders[0], "from Meep's names" if around.from_meep else ASSUMED_ORDER
    # Only with two or more space axes does a wrong time axis spoil the fit, and so show itself.
    if around.from_meep and len(plane) > 1 and plane + "t" in choices:
        return parse_axes(field, plane + "t"), MEEP_ORDER
    if len(choices) > 6:
        choices = [choice for choice in choices if not set(choice[1:-1]) & {"t", "f"}]
    raise Undecided(
        f"The file does not tell the order of the axes of {field.name} "
        f"({format_shape(field.shape)}). Add {' or '.join(flag('axes', c) for c in choices)}, "
        f"with one letter per axis in that order{_example(field, choices[0])}. "
        f"{wrong_order(choices[0])}",
        "axes",
        choices,
    )


def wrong_order(letters: str) -> str:
    """What it would cost to be wrong about the order of these axes."""
    if len(space := sorted(space_letters(letters))) > 1:
        change = "swapping {0} and {1} swaps mu_{0}{0} and mu_{1}{1}".format(*space)
    elif "t" in letters and space:
        change = f"swapping t and {space[0]} gives another speed"
    else:
        return ""
    return f"A wrong order fits equally well: {change}."


def point_axes(around: Surroundings) -> set[int]:
    """The axes along which more than one of x, y and z change."""
    axes = around.field.long_axes
    return {axis for axis in axes if len(axes) <= 2 and not _is_row(around, axis)}


def _is_row(around: Surroundings, axis: int) -> bool:
    """Whether the sensors follow one another along one direction, with little sideways."""
    columns = [
        vector.whole() * METRES.get(around.unit(vector, letter) or "", 1.0)
        for letter, vector in around.places(axis).items()
    ]
    columns = sorted((column for column in columns if np.ptp(column) != 0), key=np.ptp)
    if len(columns) < 2:
        return True
    in_turn = len(set(np.sign(np.diff(columns[-1])))) == 1
    return bool(in_turn and np.ptp(columns[-2]) <= STRAIGHT * np.ptp(columns[-1]))


def _example(field: Variable, choice: str) -> str:
    if scale := next(iter(field.scales), None):
        return f" ({choice} means that {scale.name} holds {choice[0]})"
    if len(choice) == 2 and not any(field.dims):
        return f" ({choice} means that {choice[0]} changes from row to row)"
    return " (Meep writes xyt)" if len(choice) == 3 and not any(field.dims) else ""


def checked_letters(text: str) -> str:
    letters = re.sub(r"[\s,]", "", text.lower())
    if not _is_valid(letters):
        raise InputError(
            f"{flag('axes', text)} must hold t for time or f for frequency, and either some of x, "
            "y, z or p for a list of points, once each, as in xyt or fp."
        )
    return letters


def parse_axes(field: Variable, text: str) -> Order:
    letters = given = checked_letters(text)
    if len(letters) == len(field.shape):
        letters = "".join(letters[axis] for axis in field.long_axes)
    if (
        len(letters) != len(field.long_axes)
        or not _is_valid(letters)
        or "t" in {*given} - {*letters}
    ):
        raise InputError(
            f"{flag('axes', text)} does not fit {field.name}, which is "
            f"{format_shape(field.shape)}. Give one letter per axis, with t on an axis longer than "
            "one."
        )
    return dict(zip(field.long_axes, letters, strict=True))


def axis_names(around: Surroundings) -> list[str | None]:
    """One name per axis, from the array itself or from a text such as `dims = "x,t"`."""
    field = around.field
    if any(field.dims):
        return list(field.dims)
    text = around.text(r"(array)?(dims|dimensions|axes)|axis(order|names)|dimnames") or ""
    names = list(text) if re.fullmatch(f"[{LETTERS}]+", text) else re.findall(r"\w+", text)
    return list(names) if len(names) == len(field.shape) else [None] * len(field.shape)


def attached_scale(around: Surroundings, axis: int) -> Variable | None:
    """The coordinates that the file ties to this axis, directly or through its name."""
    field, name = around.field, axis_names(around)[axis]
    scales = [field.scales[axis]] if field.scales else []
    scales += around.nearest([v for v in around.variables if v.path[-1] == name])
    shape = (field.shape[axis],)
    usable = (s for s in scales if s and s.shape == shape and s.dtype.kind in "iuf" + TIME_STAMPS)
    return next(usable, None)


def named_axes(around: Surroundings) -> Order:
    names, letters = axis_names(around), {}
    for axis in around.field.long_axes:
        scale = attached_scale(around, axis)
        if letter := (scale and scale.axis) or letter_of(names[axis]):
            letters[axis] = letter
        elif scale and (scale.unit in SECONDS or scale.dtype.kind in TIME_STAMPS):
            letters[axis] = "t"
        elif scale and scale.unit in HERTZ:
            letters[axis] = "f"
        elif _lists_points(around, axis, names[axis]):
            letters[axis] = "p"
        elif len(around.field.long_axes) == 2 and is_channel(names[axis]):
            letters[axis] = "x"
    return letters


def _lists_points(around: Surroundings, axis: int, name: str | None) -> bool:
    return name == "p" or (is_channel(name) and axis in point_axes(around))
