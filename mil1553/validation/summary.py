"""A validation as text for the terminal: a line for each paragraph, the failures, and the verdict."""

from collections.abc import Iterator

from mil1553.errors import counted
from mil1553.util.times import duration_text
from mil1553.validation.results import FAIL, NOT_RUN, PLAN, Paragraph, Validation


def summary(run: Validation) -> str:
    extent = "a quick sample" if run.is_quick else "in full"
    lines = [PLAN, f"RT {run.rt}, {run.terminal}; {extent}, seed {run.seed}", ""]
    width = max(len(paragraph.number) for paragraph in run.paragraphs)
    for paragraph in run.paragraphs:
        verdict = paragraph.verdict.upper() if paragraph.verdict == FAIL else paragraph.verdict
        line = f"{paragraph.number:{width}}  {verdict:{len(NOT_RUN)}}  {paragraph.title}"
        lines.append(f"{line}: {paragraph.reason}" if paragraph.verdict == NOT_RUN else line)
        lines += (f"{'':{width + len(NOT_RUN) + 6}}{note}" for note in notes_of(paragraph))
    for paragraph in run.paragraphs:
        if paragraph.verdict == FAIL:
            lines += ["", *_failure_lines(paragraph)]
    lines.append("")
    if run.caveat:
        lines.append(run.caveat)
    return "\n".join([*lines, _verdict(run)])


def notes_of(paragraph: Paragraph) -> Iterator[str]:
    """A paragraph's notes, with those that hold for both buses given once."""
    for note in paragraph.notes:
        text = note.partition(": ")[2]
        is_on_both = {f"bus A: {text}", f"bus B: {text}"} <= set(paragraph.notes)
        if not is_on_both:
            yield note
        elif note.startswith("bus A"):
            yield text
    if paragraph.busy_answers:
        yield counted(paragraph.busy_answers, "busy answer")


def failed_share(paragraph: Paragraph) -> str:
    return f"{paragraph.failed_sequences:,} of {counted(paragraph.sequences, 'sequence')} failed"


def _failure_lines(paragraph: Paragraph) -> Iterator[str]:
    """The first failure on each bus. The second is left out where it reads as the first does."""
    firsts = {failure.bus: failure for failure in reversed(paragraph.failures)}
    buses = "both buses" if len(firsts) > 1 else f"bus {''.join(firsts)}"
    counts = f"{failed_share(paragraph)}, on {buses}"
    yield f"{paragraph.number} {paragraph.title}: {counts if paragraph.failures else paragraph.reason}"
    shown = set()
    for _, failure in sorted(firsts.items()):
        if (failure.step, failure.expected) not in shown:
            shown.add((failure.step, failure.expected))
            yield f"  {failure.where}"
            if failure.sent_before:
                yield f"    after     {failure.sent_before}"
            yield f"    sent      {failure.sent}"
            yield f"    expected  {failure.expected}"
            yield f"    came      {failure.came}"


def _verdict(run: Validation) -> str:
    work = f"{counted(run.messages, 'message')} in {duration_text(run.simulated_ns)} of simulated time"
    return f"{counted(len(run.paragraphs), 'paragraph')}: {run.counts}; {work}"
