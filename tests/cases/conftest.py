import pytest

from metaid_fem.io.cases import read_case


@pytest.fixture
def read(tmp_path):
    """The case with this text."""

    def read_text(text):
        (tmp_path / "case.toml").write_text(text, encoding="utf-8")
        return read_case(tmp_path / "case.toml")

    return read_text
