"""Text tables as people save them give the field of a clean one, or an error with its place."""

import io
import re
from pathlib import Path

import numpy as np
import pytest

from metaid_fem.core.errors import InputError

T, X = 0.125 * np.arange(10), 0.25 * np.arange(7) - 0.5
U = (1500 * np.sin(4 * X - 5 * T[:, None] + 0.3)).round(2)
FLAGS = {"axes": "tx", "dt": 0.125, "dx": (0.25,)}


def lines(rows):
    return "".join(",".join(map(str, row)) + "\n" for row in rows)


BARE = lines(U)
ROWS = lines(np.c_[T, U])
SAMPLES = [(t, x, U[i, j]) for i, t in enumerate(T) for j, x in enumerate(X)]
LONG = "t,x,u\n" + lines(SAMPLES)
FORMS = {
    "bare": (BARE, FLAGS),
    "time column": (ROWS, {"axes": "tx", "dx": (0.25,)}),
    "empty corner": (lines([["", *X]]) + ROWS, {"axes": "tx"}),
    "zero corner": (lines([[0, *X]]) + ROWS, {"axes": "tx"}),
    "named corner": (lines([["t", *X]]) + ROWS, {}),
    "transposed": (lines([["x\\t", *T], *np.c_[X, U.T]]), {}),
    "labelled": (lines([["t", *(f"x={x}" for x in X)]]) + ROWS, {}),
    "long": (LONG, {}),
    "long, other --axes": (LONG, {"axes": "xt"}),
    "corner names the row": (lines([["x", *X]]) + ROWS, {"axes": "tx"}),
    "long, bare": (lines(SAMPLES), {"axes": "tx"}),
}


def german(text):
    return text.replace(",", ";").replace(".", ",")


SAVINGS = {
    "plain": str.encode,
    "mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "utf-16, unmarked": lambda text: text.encode("utf-16-be"),
    "german": lambda text: ("Weg in µm\n" + german(text)).encode("cp1252"),
    "spaces": lambda text: text.replace(",", "   ").encode(),
    "old mac": lambda text: text.replace("\n", "\r").encode(),
    "empty rows": lambda text: text.replace("\n", "\n\n,,\n").encode(),
    "title": lambda text: f"Shot 3 of 12, hall B\n# gain 20\n{text}End of record\n".encode(),
    "quoted": lambda text: re.sub(r"[^,\n]+", r'"\g<0>"', text).encode(),
    "trailing": lambda text: text.replace("\n", ",\n").encode(),
    "upper case": lambda text: text.upper().encode(),
    "typeset": lambda text: text.replace("-", "−").replace("1", "１").encode(),
}


def check(field, units=(None, None)):
    assert np.array_equal(field.values, U)
    assert (field.dt, *field.dx) == pytest.approx((0.125, 0.25), rel=1e-9)
    assert field.units == units


@pytest.fixture
def table(load):
    def read(text, **flags):
        Path("table.txt").write_bytes(text if isinstance(text, bytes) else text.encode())
        return load("table.txt", **flags)

    return read


@pytest.mark.parametrize("saving", SAVINGS)
@pytest.mark.parametrize("form", FORMS)
def test_every_form_in_every_saving(table, form, saving):
    text, flags = FORMS[form]
    check(table(SAVINGS[saving](text), **flags))


SHUFFLED = np.random.default_rng(0).permutation(len(SAMPLES))
ODDITIES = {
    "shuffled, with an index": ",u,x,t\n" + lines((n, *SAMPLES[n][::-1]) for n in SHUFFLED),
    "labels between numbers": "t,run,x,u\n" + lines((t, "a", x, u) for t, x, u in SAMPLES),
    "a plane of a volume": "t,x,y,u\n" + lines((t, x, 0.0, u) for t, x, u in SAMPLES),
    "values called y": LONG.replace("u", "y"),
    "an empty column of notes": "t,x,u,note\n" + lines((*sample, "") for sample in SAMPLES),
    "numbers in the title": "Shot 3,2024,17\n" + LONG,
    "headings in a comment": "# t x u\n# t = 0\n" + lines(SAMPLES).replace(",", " "),
    "repeated headings": LONG.replace("\n0.5,-0.5,", "\nt,x,u\n0.5,-0.5,"),
    "time in the last column": lines([[*(f"x_{x}" for x in X), "t"], *np.c_[U, T]]),
    "printed by pandas": (lines([["x", *X]]) + "t\n" + ROWS).replace(",", "  "),
    "descending": lines([["t", *X[::-1]], *np.c_[T, U[:, ::-1]][::-1]]),
    "a total": lines([["t", *X], *np.c_[T, U], ["Total", *U.sum(axis=0)]]),
    "spacings stated": f"dt = 0.125, dx = 0.25\n{lines([[f'ch{n}' for n in range(7)]])}{BARE}",
}


@pytest.mark.parametrize("name", ODDITIES)
def test_oddities_need_no_flags(table, name):
    check(table(ODDITIES[name]))


@pytest.mark.parametrize(
    "headings",
    ["Time (ms),Position [µm],u", "t_ms,x/um,u", "t,x,u\nms,micron,V", "t （ms）,x in µm,u"],
)
def test_units_in_headings(table, headings):
    check(table(f"{headings}\n{lines(SAMPLES)}"), ("µm", "ms"))


def test_a_row_of_units_below_labelled_headings(table):
    headings = lines([["time", *(f"x={x} m" for x in X)], ["s", *"m" * 7]])
    check(table(headings + ROWS), ("m", "s"))


@pytest.mark.parametrize("stamp", ["2020-01-01 00:00:{:06.3f}", "2020-01-01T00:00:{:06.3f}+01:00"])
def test_time_stamps_become_seconds(table, stamp):
    rows = lines((stamp.format(t), x, u) for t, x, u in SAMPLES)
    check(table("when,x,u\n" + rows), (None, "s"))


def test_a_volume_in_long_form_in_any_order(table):
    rng = np.random.default_rng(1)
    u = rng.normal(size=(5, 4, 6, 3)).round(5)
    t, x, y, z = np.indices(u.shape).reshape(4, -1) * np.c_[[0.5, 1.0, 2.0, 3.0]]
    field = table("z,u,t,y,x\n" + lines(rng.permutation(np.c_[z, u.ravel(), t, y, x])))
    assert np.array_equal(field.values, u)
    assert (field.dt, *field.dx) == pytest.approx((0.5, 1, 2, 3))


@pytest.mark.parametrize("form", ["%.2f", "%.3g"])
def test_rounded_coordinates_give_the_spacing_of_the_whole_axis(table, form):
    t, x = np.arange(90) / 30, np.arange(60) / 27
    stream = io.StringIO()
    np.savetxt(stream, np.c_[t, np.sin(9 * x - 9 * t[:, None])], form, ",")
    field = table(lines([["t", *(form % place for place in x)]]) + stream.getvalue())
    assert (field.dt, *field.dx) == pytest.approx((1 / 30, 1 / 27), rel=3e-4)


def test_a_fixed_end_is_no_coordinate(table):
    u = np.sin(np.pi * np.arange(8) / 7) * np.cos(0.05 * np.arange(40))[:, None]
    assert np.array_equal(table(lines(u), **FLAGS).values, u)


def first_cell(text, cell):
    return cell + text[text.index(",") :]


def test_an_empty_or_marked_cell_is_a_missing_value(table):
    values = table(first_cell(BARE, "").replace(str(U[4, 2]), "n/a"), **FLAGS).values[:]
    assert np.argwhere(values != U).tolist() == np.argwhere(np.isnan(values)).tolist()
    assert np.argwhere(np.isnan(values)).tolist() == [[0, 0], [4, 2]]


BAD = ("O.25", "0.25x", "#REF!", "", "0..25")


@pytest.mark.parametrize("cell", BAD)
def test_a_flag_replaces_headings_with_a_bad_cell(table, cell):
    check(table(lines([["t", *X[:3], cell, *X[4:]]]) + ROWS, dx=(0.25,)))


REFUSALS = [
    (BARE, {}, "--axes tx or --axes xt.*--dt and --dx too"),
    (lines(SAMPLES), {}, "tx means that column1 holds t"),
    (lines([["", *range(7)], *np.c_[range(10), U]]), {"axes": "tx"}, "spacing of t and x"),
    (first_cell(BARE, "about 3"), FLAGS, "Line 1, column 1 holds 'about 3'"),
    *((lines([["t", *X[:3], cell, *X[4:]]]) + ROWS, {}, f"'{cell}' of column 5") for cell in BAD),
    (BARE[:-30], FLAGS, "Line 10 has 4 cells.*truncated"),
    (LONG[: LONG.rindex("1.125,0.75")], {}, "No row gives t = 1.125, x = 0.75"),
    (LONG + "0.0,-0.5,1\n", {}, "Lines 2 and 72 both give"),
    (LONG.replace("\n1.125,", "\n1.25,"), {}, "not evenly spaced: from 1 to 1.25 at line 65"),
    ("t,x,u\n" + lines((t, x, "") for t, x, _ in SAMPLES), {}, "none of values"),
    ("1.234;2.345;7\n" * 9, FLAGS, "decimal mark or separate thousands"),
    ("Dear all,\nhere are the data.\n", {}, "no table of numbers"),
    ("", {}, "empty"),
]


@pytest.mark.parametrize(("text", "flags", "message"), REFUSALS, ids=[r[2] for r in REFUSALS])
def test_refusals_name_the_place(table, text, flags, message):
    with pytest.raises(InputError, match=message):
        table(text, **flags)
