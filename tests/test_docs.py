"""The manual's examples run, its links lead somewhere, and its reference is the public names."""

import inspect
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import metaid_fem as mf

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def examples(page):
    return re.findall(r"^```(python|sh)\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


@pytest.mark.parametrize("page", list(filter(examples, PAGES)), ids=lambda page: page.name)
def test_the_examples_of_a_page_run(page, launch, tmp_path):
    for folder in ("demos", "meshes"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    environment = launch.environment | {"PATH": f"{ROOT}/docker/bin:{launch.environment['PATH']}"}
    for language, code in examples(page):
        shell = ["bash", "-ec", code.replace("./run ", "")]
        command = shell if language == "sh" else [sys.executable, "-c", code]
        done = subprocess.run(
            command, cwd=tmp_path, env=environment, capture_output=True, text=True, timeout=300
        )
        assert done.returncode == 0, f"{code}\n{done.stdout}\n{done.stderr}"


@pytest.mark.slow
def test_the_readme_example_finds_the_limit():
    names = {}
    exec(dict(examples(PAGES[0]))["python"], names)
    assert names["result"].mu.ravel() == pytest.approx([3**0.5, 0, 0, 2], abs=0.02)
    assert not names["result"].warnings


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text().lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings]


def test_the_reference_lists_the_public_names_with_their_arguments():
    text = (ROOT / "docs/api.md").read_text()
    listed = dict(re.findall(r"^\| `([\w.]+)(?:\((.*?)\))?` \|", text, re.MULTILINE))
    assert set(listed) == {*mf.__all__, "Space.box", *(f"media.{n}" for n in mf.media.__all__)}
    for name, arguments in listed.items():
        if arguments:
            target = mf
            for part in name.split("."):
                target = getattr(target, part)
            assert re.findall(r"\w+", arguments) == list(inspect.signature(target).parameters)


def test_every_warning_code_is_listed():
    source = "".join(path.read_text() for path in (ROOT / "metaid_fem").rglob("*.py"))
    codes = set(re.findall(r'(?:Notice|notify)\(\s*"([a-z-]+)"', source))
    manual = "".join(page.read_text() for page in PAGES)
    assert len(codes) > 10
    assert [code for code in codes if f"`{code}`" not in manual] == []
