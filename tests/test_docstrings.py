"""Every public function and class explains its parameters, and has an example that runs."""

import doctest
import inspect
import re
from functools import reduce

import pytest

import metaid_fem as mf

NAMES = [*mf.__all__, "Space.box", *(f"media.{name}" for name in mf.media.__all__)]
PUBLIC = {name: reduce(getattr, name.split("."), mf) for name in NAMES}
PUBLIC = {name: target for name, target in PUBLIC.items() if callable(target)}


def is_error(target):
    return isinstance(target, type) and issubclass(target, Exception)


@pytest.mark.parametrize("name", PUBLIC)
def test_the_docstring_is_whole_and_its_example_runs(name, tmp_path, monkeypatch):
    target = PUBLIC[name]
    text = inspect.cleandoc(target.__doc__)
    if not is_error(target):
        # The classes that only the package makes list their attributes.
        if "\nAttributes\n" not in text:
            listed = " ".join(re.findall(r"^\S.*", text.partition("\nParameters\n")[2], re.M))
            for parameter in inspect.signature(target).parameters:
                assert re.search(rf"\b{parameter}\b", listed), parameter
        assert inspect.isclass(target) or "\nReturns\n" in text or "\nRaises\n" in text
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(text, {}, name, None, 0)
    flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    outcome = doctest.DocTestRunner(optionflags=flags).run(example)
    assert outcome.attempted and not outcome.failed
