"""A validation as one HTML page, with no script and nothing to fetch."""

from collections.abc import Iterator
from typing import NamedTuple

from mil1553.errors import counted
from mil1553.model.message import Message, WordDetail
from mil1553.util.pages import template_at
from mil1553.util.times import duration_text
from mil1553.validation.reports.captures import CaptureFiles
from mil1553.validation.reports.wording import SCOPE, plain, sample_of, verdict_of
from mil1553.validation.results import FAIL, NOT_RUN, PASS, PLAN, Failure, Validation
from mil1553.validation.summary import failed_share, notes_of


class _ShownWord(NamedTuple):
    text: str
    role: str
    faults: str  # empty for a valid word


def as_page(run: Validation, captures: CaptureFiles) -> bytes:
    template = template_at(
        "validation/reports/page.html",
        plain=plain,
        notes=lambda paragraph: list(notes_of(paragraph)),
        failed_share=failed_share,
        words=_words_of,
        failing_message=_failing_message,
    )
    page = template.render(
        run=run,
        captures=captures,
        verdict=verdict_of(run),
        sample=sample_of(run),
        PLAN=PLAN,
        SCOPE=SCOPE,
        PASS=PASS,
        FAIL=FAIL,
        NOT_RUN=NOT_RUN,
    )
    return page.encode("utf-8")


def _failing_message(failure: Failure) -> Message | None:
    """The message that holds the failing step's first word."""
    return next((each for each in reversed(failure.messages) if each.time_ns <= failure.time_ns), None)


def _words_of(message: Message) -> Iterator[_ShownWord]:
    details = message.details or [WordDetail()] * len(message.words)
    for word, role, detail in zip(message.words, message.roles, details, strict=True):
        text = "????" if word is None else f"{word:04X}"
        yield _ShownWord(text, role or "stray", ", ".join(_fault_texts(detail)))


def _fault_texts(detail: WordDetail) -> Iterator[str]:
    for fault in detail.faults:
        if fault == "manchester" and detail.manchester_bit:
            yield f"Manchester error in bit {detail.manchester_bit}"
        elif fault == "bit_count" and detail.extra_bits:
            yield f"{counted(abs(detail.extra_bits), 'bit')} too {'many' if detail.extra_bits > 0 else 'few'}"
        elif fault == "gap" and detail.gap_ns:
            yield f"after {duration_text(detail.gap_ns)} of silence"
        else:
            yield fault.replace("_", " ")
