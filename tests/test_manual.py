"""The manual's examples run, and its links lead somewhere."""

import re
import runpy
import shlex

import pytest

from support import ROOT, fieldrig

PAGES = [
    ROOT / "README.md",
    *sorted(ROOT.glob("docs/*.md")),
    *sorted(ROOT.glob("assets/*/README.md")),
]
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```", re.M | re.S)


def runnable(page):
    """Yield each Python block, and each `fieldrig` command of a `sh` block."""
    for language, code in BLOCK.findall(page.read_text("utf-8")):
        if language == "python":
            yield code
        elif language == "sh":
            lines = code.replace("\\\n", " ").splitlines()
            yield from (
                shlex.split(line, comments=True) for line in lines if line.startswith("fieldrig ")
            )


def label(page):
    return str(page.relative_to(ROOT))


@pytest.mark.parametrize("page", [page for page in PAGES if any(runnable(page))], ids=label)
def test_a_pages_examples_run_in_order(page, tmp_path, monkeypatch):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    monkeypatch.chdir(tmp_path)
    for example in runnable(page):
        if isinstance(example, str):
            exec(example, {})
        else:
            result = fieldrig(*example[1:])
            assert result.status == 0, (example, result)


@pytest.mark.parametrize("page", PAGES, ids=label)
def test_a_pages_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!http)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_reach_example_succeeds_on_both_plants(capsys):
    runpy.run_path(str(ROOT / "examples/reach.py"))
    assert capsys.readouterr().out.count("success") == 2
