"""The manual's examples run, in their order on the page, and its links lead somewhere."""

import re
import shlex
from pathlib import Path

import pytest

from spikeslab.cli import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "examples/README.md", *sorted(ROOT.glob("docs/*/*.md"))]
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```", re.DOTALL | re.MULTILINE)


def examples(page):
    """A block of Python, or the arguments of a `spikeslab` command."""
    for language, code in BLOCK.findall(page.read_text(encoding="utf-8")):
        if language == "python":
            yield code
        else:
            for line in re.findall(r"^spikeslab ([^>\n]*)", code, re.MULTILINE):
                yield shlex.split(line, comments=True)


def prose(page):
    return BLOCK.sub("", page.read_text(encoding="utf-8"))


def anchors(page):
    titles = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]|²", "", title.lower()).replace(" ", "-") for title in titles}


def name(page):
    return str(page.relative_to(ROOT))


# test_tutorials.py follows the rest.
RUNNABLE = [page for page in PAGES if any(examples(page)) and page.parent.name != "tutorials"]


@pytest.mark.filterwarnings("ignore::spikeslab.DataWarning")
@pytest.mark.parametrize("page", RUNNABLE, ids=name)
@pytest.mark.slow
def test_examples_run(page, tmp_path, monkeypatch):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    monkeypatch.chdir(tmp_path)
    names = {}
    for example in examples(page):
        if isinstance(example, str):
            exec(example, names)
        else:
            assert main(example) == 0, example


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", prose(page)):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"


def test_the_readme_leads_to_every_page():
    linked = set(re.findall(r"\]\((docs/[^)#]*)", prose(ROOT / "README.md")))
    assert linked == {name(page) for page in ROOT.glob("docs/**/*.md")}


def test_code_names_only_pages_that_exist():
    folders = (ROOT / "src", ROOT / "workflow")
    kinds = ("py", "smk", "yaml", "jinja")
    files = [
        ROOT / "config.yaml",
        *(f for at in folders for k in kinds for f in at.rglob(f"*.{k}")),
    ]
    named = {page for f in files for page in re.findall(r"docs/[\w/-]+\.md", f.read_text("utf-8"))}
    assert named
    assert [page for page in named if not (ROOT / page).exists()] == []
