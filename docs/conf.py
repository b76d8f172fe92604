"""Sphinx's settings. Build with: sphinx-build -W docs build/site"""

import importlib
import inspect
import re
from typing import Any

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.util.docutils import SphinxDirective

import linematch_env

project, release, copyright = (
    "LineMatch",
    linematch_env.__version__,
    "2026, the LineMatch contributors",
)
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
myst_heading_anchors = 4  # so that links to headings are written as on GitHub
html_theme, html_title = "furo", "LineMatch"
html_static_path, html_css_files = ["style"], ["site.css"]
smartquotes = False  # they would turn the two hyphens of a flag into a dash
html_show_copyright = html_show_sourcelink = False

default_role = "literal"  # docstrings put code between single backticks
autodoc_member_order = "bysource"
autodoc_typehints = "none"  # the docstrings say in words what each argument takes
autodoc_inherit_docstrings = False
add_module_names = False
napoleon_use_ivar = True  # an attribute may be a property too, which would be listed twice


class PublicNames(SphinxDirective):
    """Documents all that a module lists in `__all__`, but for other modules."""

    required_arguments = 1

    def run(self) -> list[nodes.Node]:
        module = importlib.import_module(self.arguments[0])
        lines = [f".. py:module:: {module.__name__}", ""]
        for name in sorted(module.__all__, key=str.lower):
            lines += _entry(name, getattr(module, name))
        return self.parse_text_to_nodes("\n".join(lines))


def _entry(name: str, value: Any) -> list[str]:
    if inspect.ismodule(value):
        return []
    if inspect.isclass(value):
        return [f".. autoclass:: {name}", "   :members:", ""]
    if inspect.isfunction(function := inspect.unwrap(value)):
        return [f".. autofunction:: {name}{_parameters_of(function)}", ""]
    shown = repr(value).replace("typing.", "")
    return [f".. py:data:: {name}", *[f"   :value: {shown}"] * (len(shown) < 200), ""]


def _parameters_of(function: Any) -> str:
    """Give one plain signature, also for a compiled function or one with overloads."""
    parameters = inspect.signature(function).parameters.values()
    return str(inspect.Signature([each.replace(annotation=each.empty) for each in parameters]))


def _skip_undocumented(*arguments: Any) -> bool | None:
    """Leave out the fields of named tuples, which their class's docstring describes."""
    _, _, _, member, _, _ = arguments
    return True if (inspect.getdoc(member) or "").startswith("Alias for field") else None


def _headings_as_rubrics(*arguments: Any) -> None:
    """The envs' docstrings have Gymnasium's Markdown headings."""
    lines = arguments[-1]
    lines[:] = re.sub(r"(?m)^## (.*)", r".. rubric:: \1\n", "\n".join(lines)).split("\n")


def _offer_other_files(app: Sphinx, name: str, source: list[str]) -> None:
    """Notebooks, and Markdown files from outside the manual, become downloads."""

    def link(found: re.Match[str]) -> str:
        target = (app.srcdir / name).parent.joinpath(found[1]).resolve()
        is_page = target.suffix == ".md" and target.is_relative_to(app.srcdir)
        return found[0] if is_page else f"](path:{found[1]})"

    source[0] = re.sub(r"\]\(([\w./-]+\.(?:md|ipynb))(?:#[\w-]+)?\)", link, source[0])


def setup(app: Sphinx) -> None:
    app.add_directive("public-names", PublicNames)
    app.connect("autodoc-skip-member", _skip_undocumented)
    app.connect("autodoc-process-docstring", _headings_as_rubrics)
    app.connect("source-read", _offer_other_files)
