"""The generated pages are current, the notebooks run, and the site works in a browser."""

import os
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from browsing import WIDTHS, assert_fits, open_page

DOCS = Path(__file__).resolve().parents[1] / "docs"
NOTEBOOKS = sorted(DOCS.glob("tutorials/*.ipynb"))


def test_the_command_reference_is_current():
    page = runpy.run_path(str(DOCS / "make_commands.py"))["page"]()
    assert (DOCS / "commands.md").read_text("utf-8") == page


def test_the_notebooks_are_those_of_their_pages():
    script = runpy.run_path(str(DOCS / "make_notebooks.py"))
    stored = {path.stem: script["nbformat"].read(path, 4).cells for path in NOTEBOOKS}
    assert stored == {name: script["notebook"](name).cells for name in script["NAMES"]}


@pytest.mark.slow
@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_notebook_runs_and_shows_a_picture(path, tmp_path, monkeypatch):
    import nbclient
    import nbformat

    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    notebook = nbclient.execute(nbformat.read(path, 4), cwd=tmp_path, timeout=600)
    outputs = [each for cell in notebook.cells for each in cell.get("outputs", ())]
    assert any("image/png" in each.get("data", ()) for each in outputs)


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    command = [sys.executable, "-m", "sphinx", "--quiet", "-W", "--keep-going", DOCS, folder]
    built = subprocess.run(command, capture_output=True, text=True)
    assert built.returncode == 0, built.stderr
    yield folder
    shutil.rmtree(folder)


@pytest.mark.slow
def test_the_site_builds_without_a_warning_and_documents_the_public_names(site):
    import linematch_env

    page = (site / "api" / "main.html").read_text("utf-8")
    names = set(linematch_env.__all__) - {"hints", "toolkit", "wrappers"}
    assert {name for name in names if f'id="linematch_env.{name}"' not in page} == set()


@pytest.mark.slow
@pytest.mark.parametrize("width", WIDTHS)
def test_the_site_fits_the_screen_and_its_search_finds_a_class(site, width):
    with open_page(site / "index.html", width) as page:
        for name in ("index", "commands", "tutorials/log-to-live"):
            page.goto((site / f"{name}.html").as_uri())
            assert_fits(page)
        page.goto(f"{(site / 'search.html').as_uri()}?q=LiveQueue")
        page.get_by_role("link", name="linematch_env.LiveQueue", exact=True).click()
        assert page.url.endswith("api/main.html#linematch_env.LiveQueue")
