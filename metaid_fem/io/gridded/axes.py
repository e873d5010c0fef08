"""Which axis of an array is time, and which are x, y and z."""

import itertools
import re

from ...core.errors import InputError
from .contents import TIME_STAMPS, Undecided, Variable, format_shape
from .names import SECONDS, axis_letter, is_channel
from .search import Surroundings

MEEP_ORDER = "as Meep writes them"


def find_axes(around: Surroundings) -> tuple[dict[int, str], str]:
    """The letter of each axis that is longer than one, and how the file tells it."""
    field = around.field
    named = named_axes(around)
    orders = [
        dict(zip(field.long_axes, letters, strict=True))
        for letters in itertools.permutations("txyz", len(field.long_axes))
        if "t" in letters
    ]
    orders = [order for order in orders if named.items() <= order.items()]
    if not orders:
        raise InputError(
            f"The axes of {field.name} are called {', '.join(map(str, axis_names(around)))}, which "
            "is not time and distinct directions in space. If the names mislead, give --axes."
        )
    fitting = {(axis, c.letter) for c in around.coordinates for axis in c.fits}

    def merit(order: dict[int, str]) -> tuple[int, int]:
        # Among orders that fit as many coordinates, a plane is called x, y rather than x, z.
        return len(fitting & order.items()), -sum(map(ord, order.values()))

    best = max(map(merit, orders))
    orders = [order for order in orders if merit(order) == best]
    if len(orders) == 1:
        return orders[0], "from the file's axis names" if named else "from the coordinates' lengths"
    choices = ["".join(order.values()) for order in orders]
    # Only with two or more space axes does a wrong time axis spoil the fit, and so show itself.
    if around.from_meep and len(field.long_axes) > 2:
        return parse_axes(field, "xyz"[: len(field.long_axes) - 1] + "t"), MEEP_ORDER
    if len(choices) > 6:
        choices = [choice for choice in choices if "t" in (choice[0], choice[-1])]
    raise Undecided(
        f"The file does not tell the order of the axes of {field.name} "
        f"({format_shape(field.shape)}). Add {' or '.join(f'--axes {c}' for c in choices)}, with "
        f"one letter per axis in that order{_example(field, choices[0])}.",
        "axes",
        choices,
    )


def _example(field: Variable, choice: str) -> str:
    if scale := next(iter(field.scales), None):
        return f" ({choice} means that {scale.name} holds {choice[0]})"
    if len(choice) == 2 and not any(field.dims):
        return f" ({choice} means that {choice[0]} changes from row to row)"
    return " (Meep writes xyt)" if len(choice) == 3 and not any(field.dims) else ""


def parse_axes(field: Variable, text: str) -> dict[int, str]:
    letters = re.sub(r"[\s,]", "", text.lower())
    if "t" not in letters or set(letters) - set("txyz") or len(set(letters)) < len(letters):
        raise InputError(f"--axes {text} must hold t and some of x, y, z, once each, as in xyt.")
    if len(letters) == len(field.shape):
        letters = "".join(letters[axis] for axis in field.long_axes)
    if len(letters) != len(field.long_axes) or "t" not in letters:
        raise InputError(
            f"--axes {text} does not fit {field.name}, which is {format_shape(field.shape)}. "
            "Give one letter per axis, with t on an axis longer than one."
        )
    return dict(zip(field.long_axes, letters, strict=True))


def axis_names(around: Surroundings) -> list[str | None]:
    """One name per axis, from the array itself or from a text such as `dims = "x,t"`."""
    field = around.field
    if any(field.dims):
        return list(field.dims)
    text = around.text(r"(array)?(dims|dimensions|axes)|axis(order|names)|dimnames") or ""
    names = list(text) if re.fullmatch("[txyz]+", text) else re.findall(r"\w+", text)
    return list(names) if len(names) == len(field.shape) else [None] * len(field.shape)


def attached_scale(around: Surroundings, axis: int) -> Variable | None:
    """The coordinates that the file ties to this axis, directly or through its name."""
    field, name = around.field, axis_names(around)[axis]
    scales = [field.scales[axis]] if field.scales else []
    scales += around.nearest([v for v in around.variables if v.path[-1] == name])
    shape = (field.shape[axis],)
    usable = (s for s in scales if s and s.shape == shape and s.dtype.kind in "iuf" + TIME_STAMPS)
    return next(usable, None)


def named_axes(around: Surroundings) -> dict[int, str]:
    names, letters = axis_names(around), {}
    for axis in around.field.long_axes:
        scale = attached_scale(around, axis)
        if letter := axis_letter(names[axis]):
            letters[axis] = letter
        elif scale and (scale.unit in SECONDS or scale.dtype.kind in TIME_STAMPS):
            letters[axis] = "t"
        elif len(around.field.long_axes) == 2 and is_channel(names[axis]):
            letters[axis] = "x"
    return letters
