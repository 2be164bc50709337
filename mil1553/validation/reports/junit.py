"""A validation as JUnit XML: one suite, with a test case for each paragraph."""

from collections.abc import Iterator
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from mil1553.util import times
from mil1553.validation.reports.captures import CaptureFiles
from mil1553.validation.reports.wording import NOTHING_RUN, SCOPE, plain, sample_of, verdict_of
from mil1553.validation.results import FAIL, NOT_RUN, PLAN, REQUIRED_NOT_RUN, Paragraph, Validation
from mil1553.validation.summary import failed_share, notes_of


def as_junit(run: Validation, captures: CaptureFiles) -> bytes:
    root = Element("testsuites")
    suite = _add(root, "testsuite", name=f"RT Validation Test Plan, RT {run.rt}")
    properties = _add(suite, "properties")
    stated = {"plan": PLAN, "scope": SCOPE, "terminal": run.terminal, "rt": run.rt, "sample": sample_of(run)}
    stated["required_not_run"] = ", ".join(run.required_not_run) or "none"
    stated |= {f"description.{name}": text for name, text in run.description.items()}
    for name, value in stated.items():
        _add(properties, "property", name=name, value=str(value))
    for paragraph in run.paragraphs:
        _add_paragraph(suite, run, paragraph, captures)
    # A run that did not pass must not look green, even if no paragraph is to blame.
    problem = NOTHING_RUN if verdict_of(run) == NOT_RUN else run.error
    if problem is not None and suite.find("testcase/error") is None:
        case = _add(suite, "testcase", classname=f"rt{run.rt}", name="the run as a whole", time=_seconds(0))
        _add(case, "error", problem, message=problem)
    suite.set("tests", str(len(suite.findall("testcase"))))
    for attribute, tag in (("failures", "failure"), ("errors", "error"), ("skipped", "skipped")):
        suite.set(attribute, str(len(suite.findall(f"testcase/{tag}"))))
    suite.set("time", _seconds(run.simulated_ns))
    indent(root)
    document: bytes = tostring(root, encoding="utf-8", xml_declaration=True)
    return document + b"\n"


def _add_paragraph(suite: Element, run: Validation, paragraph: Paragraph, captures: CaptureFiles) -> None:
    case = _add(
        suite,
        "testcase",
        classname=f"rt{run.rt}.{'required' if paragraph.is_required else 'optional'}",
        name=f"{paragraph.number} {paragraph.title}",
        time=_seconds(paragraph.simulated_ns),
    )
    evidence = "\n".join(_evidence(paragraph, captures))
    if paragraph.verdict == NOT_RUN:
        reason = f"{REQUIRED_NOT_RUN}: {paragraph.reason}" if paragraph.is_required else paragraph.reason
        _add(case, "skipped", message=reason)
    elif paragraph.verdict == FAIL and paragraph.reason:  # the device broke down
        _add(case, "error", f"{paragraph.reason}\n{evidence}".strip(), message=paragraph.reason)
    elif paragraph.verdict == FAIL:
        first = next(map(str, paragraph.failures), failed_share(paragraph))
        _add(case, "failure", f"{failed_share(paragraph)}\n{evidence}", message=first)
    if notes := "\n".join(notes_of(paragraph)):
        _add(case, "system-out", notes)


def _evidence(paragraph: Paragraph, captures: CaptureFiles) -> Iterator[str]:
    for index, failure in enumerate(paragraph.failures):
        yield failure.where
        yield f"  sent      {failure.sent}"
        yield f"  expected  {failure.expected}"
        yield f"  came      {failure.came}"
        if capture := captures.get((paragraph.number, index)):
            yield f"  capture   {capture}"


def _add(parent: Element, tag: str, text: str = "", **attributes: str) -> Element:
    element = SubElement(parent, tag, {name: plain(value) for name, value in attributes.items()})
    element.text = plain(text)
    return element


def _seconds(duration_ns: int) -> str:
    """Simulated time, with the three decimals that the schema junit-10.xsd allows."""
    return f"{duration_ns / times.SECOND:.3f}"
