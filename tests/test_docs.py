"""Run the examples of the README and the docs, and compare what they print."""

import contextlib
import doctest
import io
import re
import runpy
import shlex
import shutil
import warnings
from pathlib import Path

import pandas as pd
import pytest

from pdes._cli.main import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FLAGS = doctest.NORMALIZE_WHITESPACE | doctest.ELLIPSIS


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


def pages_with(language):
    pages = [page for page in PAGES if blocks(page, language)]
    return pytest.mark.parametrize("page", pages, ids=lambda page: page.name)


@pytest.fixture(autouse=True)
def scratch_clone(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "datasets", tmp_path / "datasets")
    monkeypatch.chdir(tmp_path)


@pages_with("pycon")
def test_python_examples(page):
    # doctest would take an empty line for the end of the output.
    source = "\n".join(block.replace("\n\n", "\n") for block in blocks(page, "pycon"))
    examples = doctest.DocTestParser().get_doctest(source, {}, page.name, None, 0)
    with warnings.catch_warnings(), pd.option_context("display.max_columns", None):
        warnings.simplefilter("always", UserWarning)
        warnings.showwarning = lambda message, *_: print(f"UserWarning: {message}")
        outcome = doctest.DocTestRunner(optionflags=FLAGS, verbose=False).run(examples)
    assert outcome.attempted
    assert not outcome.failed


@pages_with("console")
def test_commands(page):
    commands = re.split(r"^\$ pdes ", "".join(blocks(page, "console")), flags=re.M)[1:]
    assert commands
    for command in commands:
        line, _, expected = command.partition("\n")
        printed = io.StringIO()
        with contextlib.redirect_stdout(printed), contextlib.redirect_stderr(printed):
            assert main(shlex.split(line)) == 0, printed.getvalue()
        assert doctest.OutputChecker().check_output(expected, printed.getvalue(), FLAGS), line


def test_the_readme_links_to_every_page_and_to_nothing_missing():
    links = re.findall(r"\]\(([^)#]+)", PAGES[0].read_text("utf-8"))
    assert {ROOT / link for link in links} >= set(PAGES[1:])
    assert [link for link in links if not (ROOT / link).exists()] == []


def test_the_readmes_plot_can_be_drawn():
    runpy.run_path(shutil.copy(ROOT / "docs" / "make_forest.py", "."))
    assert Path("forest.png").read_bytes().startswith(b"\x89PNG")


def test_the_reference_is_current():
    page = runpy.run_path(ROOT / "docs" / "make_reference.py")["page"]()
    assert (ROOT / "docs" / "reference.md").read_text("utf-8") == page
