"""What the names and units in a file mean."""

import re
from collections.abc import Iterable

_AXES = {
    "t": "t tt ts time times tspan timestamp timestamps datetime zeit temps tiempo",
    "x": "x xx xs distance dist position pos offset space ort lon longitude easting",
    "y": "y yy ys lat latitude northing",
    "z": "z zz zs depth height",
}
_LETTERS = {word: letter for letter, words in _AXES.items() for word in words.split()}
_FILLERS = re.compile(r"coord(inate)?s?|ax[ie]s|vec(tor)?|grid|mesh|arr(ay)?|val(ue)?s|raw|data")
_FREQUENCY = re.compile(r"f0?|freq(s|uenz|uency|uencies)?|fcen|omegas?|angularfrequency")
_CHANNEL = re.compile(
    r"(ch|chan|channel|receiver|rec|sensor|trace|geophone|mic|microphone|probe)s?[\s_#.-]*\d*", re.I
)

SECONDS = {"fs": 1e-15, "ps": 1e-12, "ns": 1e-9, "µs": 1e-6, "ms": 1e-3, "s": 1.0}
SECONDS |= {"min": 60.0, "h": 3600.0, "d": 86400.0}
METRES = {"Å": 1e-10, "nm": 1e-9, "µm": 1e-6, "mm": 1e-3, "cm": 1e-2, "dm": 0.1, "m": 1.0}
METRES |= {"km": 1e3, "in": 0.0254, "ft": 0.3048}
HERTZ = {"Hz": "s", "kHz": "ms", "MHz": "µs", "GHz": "ns", "THz": "ps"}
_PER_SECOND = {name: 1 / SECONDS[time] for name, time in HERTZ.items()}

_PREFIXES = {"femto": "f", "pico": "p", "nano": "n", "micro": "µ", "milli": "m", "centi": "c"}
_PREFIXES |= {"kilo": "k", "": ""}
_SPELLINGS = {
    prefix + word: short + symbol
    for prefix, short in _PREFIXES.items()
    for word, symbol in {"second": "s", "sec": "s", "metre": "m", "meter": "m"}.items()
}
_SPELLINGS |= {"us": "µs", "usec": "µs", "msec": "ms", "nsec": "ns", "um": "µm", "micron": "µm"}
_SPELLINGS |= {"minute": "min", "hour": "h", "hr": "h", "day": "d", "angstrom": "Å"}
_SPELLINGS |= {"inch": "in", "inches": "in", "foot": "ft", "feet": "ft"}
_SPELLINGS |= {symbol.lower(): symbol for symbol in ("Hz", "kHz", "GHz", "THz")}


def unit_symbol(text: str | None) -> str | None:
    """The usual symbol of a unit, also from CF's "seconds since 1970". Others stay as written."""
    unit = re.split(r"\s+since\b", text or "")[0].strip().replace("μ", "µ")
    if unit.lower() in ("", "1", "-", "none", "dimensionless"):
        return None
    if unit in ("M", "S", "MM", "CM", "MS"):
        return unit.lower()
    return _SPELLINGS.get(unit.lower()) or _SPELLINGS.get(unit.lower().removesuffix("s"), unit)


def split_unit(label: str) -> tuple[str, str | None]:
    """The name and unit in "x [mm]", "x (mm)", "x/mm", "x in mm" or "x_mm"."""
    label = label.strip()
    if match := re.fullmatch(r"(.+?)[\s_]*[\[(]([^\])]*)[\])]", label):
        return match[1], unit_symbol(match[2])
    if match := re.fullmatch(r"(.+?)(?:\s+in\s+|\s*[/_,\s]\s*)([^\W\d_]+)", label):
        unit = unit_symbol(match[2])
        if unit in SECONDS or unit in METRES or unit in HERTZ:
            return match[1], unit
    return label, None


def words_of(label: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", split_unit(label)[0])
    return re.findall(r"[^\W_]+", spaced.lower())


def axis_letter(label: str | None) -> str | None:
    """Which of t, x, y, z a name such as "Time (s)", "_coord_distance" or "pos_y" stands for."""
    words = [word for word in words_of(label or "") if not _FILLERS.fullmatch(word)]
    if len(words) == 2:
        words = [word for word in words if word not in ("pos", "position")]
    return _LETTERS.get(words[0]) if len(words) == 1 else None


def is_frequency(label: str | None) -> bool:
    words = (word for word in words_of(label or "") if not _FILLERS.fullmatch(word))
    return bool(_FREQUENCY.fullmatch("".join(words)))


def letter_of(label: str | None) -> str | None:
    """As `axis_letter`, and f for a frequency."""
    return "f" if is_frequency(label) else axis_letter(label)


def space_letters(letters: Iterable[str]) -> list[str]:
    return [letter for letter in letters if letter in "xyz"]


def is_channel(label: str | None) -> bool:
    """Whether a name counts sensors, which tells an axis in space but not its spacing."""
    return bool(_CHANNEL.fullmatch(split_unit(label or "")[0]))


def is_meep_name(name: str) -> bool:
    """Meep calls a dataset after its component, the number of its frequency, and .r or .i."""
    return bool(re.fullmatch(r"[ehdb][xyz](_\d+)?(\.[ri])?", name))


def is_angle(label: str, unit: str | None, others: Iterable[str]) -> bool:
    """Without a unit, lat is short for lateral unless lon is among the `others` names."""
    if unit:
        return unit.lower().startswith(("deg", "°"))
    words, beside = set(words_of(label)), {word for other in others for word in words_of(other)}
    paired = words & {"lon", "lat"} and {"lon", "lat"} <= words | beside
    return bool(paired or words & {"longitude", "latitude"})


def conversion(unit: str | None, target: str | None) -> float | None:
    """How many `target` make one `unit`, if that is known."""
    if unit == target:
        return 1.0
    for table in (SECONDS, METRES, _PER_SECOND):
        if unit in table and target in table:
            return table[unit] / table[target]
    return None
