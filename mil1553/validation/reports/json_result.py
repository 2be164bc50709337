"""A validation as the plain data that `validate --json` prints."""

from pathlib import Path
from typing import Any

from mil1553.model.message import Message
from mil1553.validation.reports.captures import CaptureFiles
from mil1553.validation.reports.wording import SCOPE, verdict_of
from mil1553.validation.results import FAIL, NOT_RUN, PASS, PLAN, Failure, Paragraph, Validation


def json_result(run: Validation, captures: CaptureFiles) -> dict[str, Any]:
    return {
        "verdict": verdict_of(run),
        "error": run.error,
        "counts": {"pass": run.count(PASS), "fail": run.count(FAIL), "not_run": run.count(NOT_RUN)},
        "required_not_run": run.required_not_run,
        "plan": PLAN,
        "scope": SCOPE,
        "terminal": run.terminal,
        "rt": run.rt,
        "description": run.description,
        "quick": run.is_quick,
        "seed": run.seed,
        "selection": list(run.selection),
        "messages": run.messages,
        "simulated_ns": run.simulated_ns,
        "paragraphs": [_paragraph(paragraph, captures) for paragraph in run.paragraphs],
    }


def _paragraph(paragraph: Paragraph, captures: CaptureFiles) -> dict[str, Any]:
    return {
        "number": paragraph.number,
        "title": paragraph.title,
        "required": paragraph.is_required,
        "verdict": paragraph.verdict,
        "reason": paragraph.reason or None,
        "sequences": paragraph.sequences,
        "failed_sequences": paragraph.failed_sequences,
        "messages": paragraph.messages,
        "busy_answers": paragraph.busy_answers,
        "simulated_ns": paragraph.simulated_ns,
        "notes": paragraph.notes,
        "failures": [
            _failure(failure, captures.get((paragraph.number, index)))
            for index, failure in enumerate(paragraph.failures)
        ],
    }


def _failure(failure: Failure, capture: Path | None) -> dict[str, Any]:
    return {
        "bus": failure.bus,
        "case": failure.case or None,
        "step": failure.step,
        "sent": failure.sent,
        "expected": failure.expected,
        "came": failure.came,
        "time_ns": failure.time_ns,
        "capture": None if capture is None else str(capture),
        "messages": [_message(message) for message in failure.messages],
    }


def _message(message: Message) -> dict[str, Any]:
    return {
        "time_ns": message.time_ns,
        "bus": message.bus,
        "words": list(message.words),
        "gaps_ns": list(message.gaps_ns),
        "roles": list(message.roles),
        "errors": list(message.errors),
        "comments": list(message.comments),
    }
