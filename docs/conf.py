"""The manual as a site:  pip install ".[docs]" && sphinx-build -W docs build/site"""

import re
import sys
from importlib.machinery import ModuleSpec
from pathlib import Path
from unittest.mock import MagicMock

from pygments.lexers import BashLexer
from sphinx.util import logging

sys.path.insert(0, str(Path(__file__).parents[1]))

import metaid_fem

project, author = "metaid-fem", "The metaid-fem developers"
release = metaid_fem.__version__
extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.mathjax",
    "sphinx.ext.napoleon",
    # It puts MathJax into the site, so that formulas need no network.
    "sphinx-mathjax-offline",
]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 4
# Files from outside this folder, and the pages that include them.
INCLUDED = {"README.md": "index.md", "CONTRIBUTING.md": "contributing.md"}

# Dashes only: curly quotes would break the strings that readers copy.
smartquotes_action = "D"
html_theme = "furo"
html_title = f"{project} {release}"
html_show_copyright = html_copy_source = False
html_static_path = ["site.css"]
html_css_files = ["site.css"]

autodoc_member_order = "bysource"
autodoc_typehints = "none"
default_role = "py:obj"
add_module_names = napoleon_use_rtype = napoleon_use_param = False
napoleon_custom_sections = [("Attributes", "params_style")]
toc_object_entries_show_parents = "hide"


class MockStack:
    """Imports of the finite element stack give mocks, so that the site builds without it.

    Autodoc's own mocks end before the package loads a name, and cannot stand in `A | None`.
    """

    def find_spec(self, name, *_):
        if name.partition(".")[0] in ("basix", "dolfinx", "mpi4py", "petsc4py", "slepc4py", "ufl"):
            return ModuleSpec(name, self, is_package=True)

    def create_module(self, spec):
        return MagicMock()

    def exec_module(self, module):
        pass


def relink_included_file(app, path, parent, text):
    """README.md and CONTRIBUTING.md link from the top of the checkout."""
    text[0] = re.sub(r"\]\((?!https?:|#)", "](../", text[0]).replace("](../docs/", "](")
    relink_page(app, parent, text)


def relink_page(app, name, text):
    for file, page in INCLUDED.items():
        text[0] = text[0].replace(f"](../{file}", f"]({page}")


def has_section(target, names):
    return re.search(rf"^ *({names})\n *---", target.__doc__ or "", re.MULTILINE) is not None


def skip_private_method(app, parent, name, target, skip, options):
    """A class's public methods are those that document what they take or give."""
    return skip or (parent == "class" and not has_section(target, "Parameters|Returns|Yields"))


def hide_private_constructor(app, kind, name, target, *_):
    """Users never call a class that documents no parameters."""
    if kind in ("class", "exception") and not has_section(target, "Parameters"):
        return "", None


def check_reference(app, environment):
    """Autodoc passes in silence over a name that failed to load."""
    for name in set(metaid_fem.__all__) - {"__version__"}:
        if f"metaid_fem.{name}" not in environment.domains["py"].objects:
            logging.getLogger(__name__).warning("%s is missing from the reference", name)


def setup(app):
    sys.meta_path.insert(0, MockStack())
    # The manual's `console` blocks are commands without a prompt.
    app.add_lexer("console", BashLexer)
    app.connect("include-read", relink_included_file)
    app.connect("source-read", relink_page)
    app.connect("autodoc-skip-member", skip_private_method)
    app.connect("autodoc-process-signature", hide_private_constructor)
    app.connect("env-check-consistency", check_reference)
