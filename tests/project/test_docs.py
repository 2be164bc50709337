"""The manual's examples run and print what it shows, and its links and paths lead somewhere.

tests/helpers/manual.py says how a page is run, and refreshes the output that pages show.
"""

import re
from collections import Counter

import pytest

from tests.conftest import ROOT
from tests.helpers import manual
from tests.helpers.manual import PAGES, blocks, is_run, name_of

INDEX = ROOT / "docs" / "README.md"
ALL_PAGES = [*PAGES, ROOT / "pcaps" / "README.md", *ROOT.glob("examples/*/README.md")]
PRINTED = "one\ntwo took 3 s\n\nfour\n"


@pytest.mark.parametrize("page", manual.pages_with_examples(), ids=name_of)
def test_the_examples_run_and_print_what_is_shown(page, tmp_path):
    for example in manual.run_page(page, tmp_path):
        assert manual.matches(example.shown, example.printed), (
            f"{example.command}\nprinted:\n{example.printed}\n"
            f"If that is right, run: python -m tests.helpers.manual {name_of(page)}"
        )


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_no_command_hides_in_a_block_that_is_not_run(page):
    command = re.compile(r"^(\$ )?(mil1553|cli/run|tshark|python|pip|uv) ", re.MULTILINE)
    others = [code for kind, code in blocks(page) if not is_run(kind, code) and command.search(code)]
    assert len(others) == {"README.md": 1, "docs/guide/install.md": 3}.get(name_of(page), 0)


def test_no_example_of_the_readme_or_the_guide_finds_its_output_already_there():
    """Each page is run in a folder of its own here, but a reader types them all in one."""
    pages = [ROOT / "README.md", *ROOT.glob("docs/guide/*.md")]
    examples = "".join(code for page in pages for kind, code in blocks(page) if is_run(kind, code))
    outputs = Counter(re.findall(r" (?:-o|-d|--html|--captures|--draft-icd) (\S+)", examples))
    assert outputs
    assert [name for name, count in outputs.items() if count > 1] == []


@pytest.mark.parametrize("shown", [PRINTED, "one\n...\n", "...\nfour\n", "...\ntwo took ...\n...\nfour\n"])
def test_shown_output_may_leave_out_lines_and_their_ends(shown):
    assert manual.matches(shown, PRINTED)


@pytest.mark.parametrize("shown", ["", "one\n", "one\nfour\n", "...\ntwo\n...\n", "...\nfour\n...\none\n"])
def test_shown_output_may_not_differ_or_leave_out_anything_unmarked(shown):
    assert not manual.matches(shown, PRINTED)


@pytest.mark.parametrize(
    ("stale", "fresh"),
    [
        ("won\n", PRINTED),
        ("...\nfore\n", "...\nfour\n"),
        ("one\ntwo needed ...\n...\n", "one\ntwo took ...\n...\n"),
        ("...\none\nfour\n", "one\n...\nfour\n"),
    ],
)
def test_refreshing_keeps_the_lines_that_a_page_chose(stale, fresh):
    assert manual.refreshed(stale, PRINTED) == fresh


def test_refreshing_rewrites_only_the_stale_output(tmp_path):
    text = "```python\nprint(1)\n```\n```output\n{}\n```\n```console\n$ echo a\n{}\n$ echo b\nb\n```\n"
    page = tmp_path / "page.md"
    page.write_text(text.format("eleven", "z"), "utf-8")
    assert manual.refresh(page) == 2
    assert page.read_text("utf-8") == text.format("1", "a")


def prose(page):
    return re.sub(r"^```.*?^```", "", page.read_text("utf-8"), flags=re.DOTALL | re.MULTILINE)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links(page):
    """The file and the anchor of each relative link."""
    found = re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", prose(page))
    return [((page.parent / file).resolve() if file else page, anchor) for file, anchor in found]


@pytest.mark.parametrize("page", ALL_PAGES, ids=name_of)
def test_every_link_and_anchor_resolves(page):
    assert [file for file, _ in links(page) if not file.exists()] == []
    assert [(file, anchor) for file, anchor in links(page) if anchor and anchor not in anchors(file)] == []


def test_the_readme_leads_to_the_index_and_the_index_to_every_page():
    assert INDEX in dict(links(ROOT / "README.md"))
    assert set(ROOT.glob("docs/**/*.md")) - dict(links(INDEX)).keys() == {INDEX}


def test_every_page_that_the_code_names_exists():
    patterns = ("mil1553/**/*.py", "cli/mil1553_cli/**/*.py", "dissectors/src/*.lua", "pcaps/*.yaml", ".ci/*")
    texts = [path.read_text("utf-8") for pattern in patterns for path in ROOT.glob(pattern)]
    named = {page for text in texts for page in re.findall(r"docs/[\w/-]+\.md", text)}
    assert named
    assert [page for page in named if not (ROOT / page).exists()] == []


@pytest.mark.parametrize("page", ALL_PAGES, ids=name_of)
def test_every_path_in_the_repository_that_a_page_names_exists(page):
    tops = r"\.ci|benchmarks|cli|dissectors|docs|examples|mil1553|pcaps|tests"
    paths = re.findall(rf"(?<![\w./-])(?:{tops})/[\w./-]*[\w/]", page.read_text("utf-8"))
    # An environment is made by installing, and NAME stands for a name of the reader's choosing.
    named = [path for path in paths if ".venv" not in path and "NAME" not in path]
    assert [path for path in named if not (ROOT / path).exists()] == []
