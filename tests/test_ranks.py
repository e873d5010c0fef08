"""The tests marked `on_ranks`, again on 2 and on 3 ranks."""

from pathlib import Path

import pytest

TESTS = Path(__file__).parent


@pytest.mark.parametrize("ranks", [2, 3])
def test_marked_tests_pass_on_several_ranks(launch, ranks):
    files = [p for p in sorted(TESTS.glob("*/**/test_*.py")) if "mark.on_ranks" in p.read_text()]
    flags = ["-m", "on_ranks", "-p", "no:cacheprovider"]
    done = launch(ranks, "-m", "pytest", *flags, *files, cwd=TESTS.parent)
    assert done.stdout.count(" passed") == ranks
