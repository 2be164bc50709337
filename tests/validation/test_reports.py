"""The outputs of `validate`, as junitparser, tshark and Chromium read them.

The device answers everything with a clear status word. So it passes 5.2.2.1.2.1 (synchronize), and fails
5.2.1.3.1.2 at step 2, a receive command with a parity error, which must get no response. It has no hook for 5.2.1.3.7.
"""

import json
import shutil

import pytest
from junitparser import Error, Failure, JUnitXml, Skipped

import mil1553
from mil1553.validation.reports.junit import as_junit
from mil1553.validation.reports.outputs import Outputs
from mil1553.validation.results import FAIL, PASS, Paragraph, Validation
from tests.helpers import tshark
from tests.helpers.command import run

DEVICES = """
from mil1553.sim import Device

class Eager(Device):
    def silence(self, bus):
        self.send(bus, [0x2800], at_ns=self.now_ns + 4000)

class Dying(Eager):
    def hear(self, word):
        print("heard", word.value)
        if not word.is_valid:
            raise ValueError("<script>alert(1)</script> ]]> \\x1b \\udc80")
"""
FAILING, LACKING, PASSING = "5.2.1.3.1.2", "5.2.1.3.7", "5.2.2.1.2.1"
PARAGRAPHS = [text for number in (FAILING, LACKING, PASSING) for text in ("--paragraph", number)]
OUTPUTS = ("--junit", "rt.xml", "--html", "rt.html", "--captures", "out/failures")
SPELLED_OUT = r"<script>alert(1)</script> ]]> \x1b \udc80"


def validate(folder, device, *options, status):
    (folder / "devices.py").write_text(DEVICES)
    arguments = ["--rt", 5, "--quick", "--seed", 7, "--device", f"devices.py:{device}", *options]
    return run("validate", *arguments, cwd=folder, status=status)


def folder_of_run(factory, device, status):
    folder = factory.mktemp(device)
    done = validate(folder, device, *PARAGRAPHS, *OUTPUTS, "--json", status=status)
    (folder / "rt.json").write_bytes(done.stdout)
    return folder


@pytest.fixture(scope="module")
def failed(tmp_path_factory):
    return folder_of_run(tmp_path_factory, "Eager", 1)


@pytest.fixture(scope="module")
def died(tmp_path_factory):
    return folder_of_run(tmp_path_factory, "Dying", 2)


def result_in(folder):
    return json.loads((folder / "rt.json").read_bytes())


def outcomes(suite):
    return [(case.name.split()[0], [type(result) for result in case.result]) for case in suite]


def files_in(folder):
    return sorted(
        path.relative_to(folder).as_posix() for path in folder.rglob("*") if "pycache" not in str(path)
    )


def test_json_has_each_verdict_and_the_words_of_each_failure(failed):
    result = result_in(failed)
    assert (result["verdict"], result["error"], result["quick"], result["seed"]) == ("fail", None, True, 7)
    assert result["counts"] == {"pass": 1, "fail": 1, "not_run": 1}
    assert [(each["number"], each["verdict"], each["required"]) for each in result["paragraphs"]] == [
        (FAILING, "fail", True),
        (LACKING, "not run", True),
        (PASSING, "pass", False),
    ]
    failures = result["paragraphs"][0]["failures"]
    assert [(each["bus"], each["step"], each["expected"]) for each in failures] == [
        ("A", 2, "no response"),
        ("B", 2, "no response"),
    ]
    message = failures[1]["messages"][-1]
    assert (message["bus"], message["time_ns"], message["gaps_ns"]) == (
        "B",
        failures[1]["time_ns"],
        [6000, None],
    )
    assert (message["words"][-1], message["roles"][-1]) == (0x2800, "status")
    assert list(mil1553.read(failed / failures[1]["capture"]))[-1].words == tuple(message["words"])


def test_junit_has_a_case_for_each_paragraph(failed):
    (suite,) = JUnitXml.fromfile(str(failed / "rt.xml"))
    assert outcomes(suite) == [(FAILING, [Failure]), (LACKING, [Skipped]), (PASSING, [])]
    assert (suite.tests, suite.failures, suite.errors, suite.skipped) == (3, 1, 0, 1)
    failure, skipped = (result for case in suite for result in case.result)
    assert "step 2" in failure.message and "expected no response; came status 2800" in failure.message
    assert f"{FAILING}-B-1.pcapng" in failure.text and "babble" in skipped.message
    properties = {each.name: each.value for each in suite.properties()}
    assert "quick sample" in properties["sample"] and properties["description.broadcast"] == "true"


def test_every_output_of_a_pass_names_the_required_paragraphs_that_were_not_run(tmp_path):
    lacking_option = "5.2.2.2.3"  # it needs the hook busy
    chosen = [text for number in (LACKING, PASSING, lacking_option) for text in ("--paragraph", number)]
    done = validate(tmp_path, "Eager", *chosen, "--junit", "rt.xml", "--html", "rt.html", "--json", status=0)
    result = json.loads(done.out)
    assert (result["verdict"], result["required_not_run"]) == ("pass", [LACKING])
    assert done.err == f"mil1553: Required, but not run: {LACKING}\n"
    (suite,) = JUnitXml.fromfile(str(tmp_path / "rt.xml"))
    assert {each.name: each.value for each in suite.properties()}["required_not_run"] == LACKING
    assert [result.message for case in suite for result in case.result] == [
        "Required, but not run: the device lacks the hook babble",
        "the device lacks the hook busy",
    ]
    assert f"Required, but not run:</b> {LACKING}." in (tmp_path / "rt.html").read_text("utf-8")


@pytest.mark.parametrize(("verdict", "error"), [("not run", None), (PASS, "it would not close")])
def test_junit_is_not_green_for_a_run_that_did_not_pass(verdict, error):
    paragraphs = [Paragraph(number="5.2.1.6", title="Wrap-around", verdict=verdict)]
    document = as_junit(Validation(terminal="it", rt=5, paragraphs=paragraphs, error=error), {})
    (suite,) = JUnitXml.fromstring(document)
    assert (suite.tests, suite.errors, outcomes(suite)[-1][1]) == (2, 1, [Error])


def test_tshark_finds_the_failing_step_by_its_comment(failed):
    assert files_in(failed / "out/failures") == [f"{FAILING}-A-1.pcapng", f"{FAILING}-B-1.pcapng"]
    names = ["frame.comment", "bus", "rt", "tr", "fault.parity"]
    first, second = tshark.fields(failed / f"out/failures/{FAILING}-B-1.pcapng", names)
    assert FAILING in first["frame.comment"][0] and "FAILED" not in str(first["frame.comment"])
    assert second["frame.comment"][0].startswith("Step 2 FAILED")
    assert (second["rt"], second["tr"], first["fault.parity"]) == (["5"], ["0"], []) and second[
        "fault.parity"
    ]


@pytest.fixture
def visit(browser):
    """Opens a page. The test fails if it complains, runs a script, or asks for anything but itself."""
    context = browser.new_context(offline=True)
    page, trouble = context.new_page(), []
    for event in ("console", "pageerror", "dialog"):
        page.on(event, lambda what: trouble.append(what))
    page.on("request", lambda request: request.is_navigation_request() or trouble.append(request.url))
    yield lambda path: page.goto(path.as_uri()) and page
    context.close()
    assert trouble == []


def test_the_page_gives_the_verdict_first_and_then_the_evidence(failed, visit):
    page = visit(failed / "rt.html")
    verdict = page.locator("section").first.inner_text()
    assert verdict.startswith("Fail: 1 paragraph passed, 1 failed, 1 not run")
    for statement in (
        "quick sample",
        "seed 7",
        "in simulation",
        "not a certification",
        f"not run: {LACKING}",
    ):
        assert statement in verdict
    assert page.locator(".badge").all_inner_texts() == ["fail", "not run", "pass"]
    page.locator("#verdict a").first.click()
    failure = page.locator(":target .failure").first
    assert "step 2" in failure.locator("summary").inner_text()
    sent, expected, came, capture = failure.locator("dd").all_inner_texts()
    assert "parity" in sent and "2800" in came
    assert (expected, capture) == ("no response", f"{FAILING}-A-1.pcapng")
    assert failure.locator(".failing .faulty").all_inner_texts() == ["2821"]
    assert failure.locator(".failing .status").all_inner_texts() == ["2800"]
    assert "mode_codes\t0-8, 16-21" in page.locator("#description").inner_text()


def test_every_output_is_written_when_the_device_dies_and_its_text_stays_text(died, visit):
    result = result_in(died)
    assert result["verdict"] == "fail" and "ValueError" in result["error"]
    (suite,) = JUnitXml.fromfile(str(died / "rt.xml"))
    assert outcomes(suite) == [(FAILING, [Error]), (LACKING, [Skipped]), (PASSING, [Skipped])]
    assert SPELLED_OUT in next(iter(suite)).result[0].message
    assert SPELLED_OUT in visit(died / "rt.html").locator("#verdict").inner_text()
    assert "FAILED" in list(mil1553.read(died / f"out/failures/{FAILING}-A-1.pcapng"))[-1].comments[0]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--captures", "new/folder", "--junit", "new.xml", "--html", "rt.html"], "rt.html: already exists"),
        (["--captures", "out/failures"], "already has 2 captures of failures"),
        (["--html", "devices.py", "--force"], "is also an input"),
        (["--json", "--junit", "-"], "standard output"),
    ],
)
def test_outputs_are_refused_before_the_run_and_nothing_is_left(options, cause, failed):
    before = files_in(failed)
    done = validate(failed, "Dying", *options, status=2)
    assert cause in done.err and "heard" not in done.out + done.err
    assert files_in(failed) == before


@pytest.mark.parametrize(
    ("junit", "html", "folder", "cause"),
    [
        ("a", "./a", None, "named for two outputs"),
        ("missing/a.xml", None, None, "cannot write"),
        (None, None, "rt.html", "cannot write captures there"),
    ],
)
def test_places_that_will_not_do_are_refused(junit, html, folder, cause, failed, monkeypatch):
    monkeypatch.chdir(failed)
    with pytest.raises(mil1553.Error, match=cause):
        Outputs(junit, html, folder, force=True)


def test_force_overwrites_and_tells_of_captures_from_before(failed, tmp_path):
    shutil.copytree(failed, tmp_path, dirs_exist_ok=True)
    done = validate(tmp_path, "Eager", "--paragraph", PASSING, *OUTPUTS, "--junit", "-", "--force", status=0)
    (suite,) = JUnitXml.fromstring(done.stdout)
    assert outcomes(suite) == [(PASSING, [])]
    assert "Pass on part of the plan" in (tmp_path / "rt.html").read_text("utf-8")
    assert "still has 2 captures from an earlier run" in done.err


def test_an_interrupted_run_leaves_nothing(tmp_path):
    with pytest.raises(KeyboardInterrupt), Outputs(*(str(tmp_path / name) for name in "abc"), force=False):
        raise KeyboardInterrupt
    assert files_in(tmp_path) == []


def test_one_output_that_fails_after_the_run_does_not_cost_the_others(tmp_path):
    paragraphs = [Paragraph(number="5.2.1.6", title="Wrap-around", verdict=FAIL, reason="it died")]
    with Outputs(str(tmp_path / "rt.xml"), str(tmp_path / "rt.html"), None, force=False) as outputs:
        (tmp_path / "rt.xml").write_text("made meanwhile")
        outputs.write(Validation(terminal="it", rt=5, paragraphs=paragraphs), print)
    assert len(outputs.problems) == 1 and "rt.xml: already exists" in outputs.problems[0]
    assert (files_in(tmp_path), (tmp_path / "rt.xml").read_text()) == (
        ["rt.html", "rt.xml"],
        "made meanwhile",
    )
