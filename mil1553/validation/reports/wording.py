"""What every report says about a validation as a whole."""

from mil1553.validation.results import FAIL, NOT_RUN, PASS, Validation

SCOPE = (
    "These are the protocol tests of section 100, run in simulation. They are not a certification, and not "
    "SAE AS4111. The plan's electrical (5.1) and noise (5.3) tests were not run."
)
NOTHING_RUN = "no paragraph could be run"


def verdict_of(run: Validation) -> str:
    """The verdict on the whole run. One that ended early has failed."""
    if run.passed:
        return PASS
    return FAIL if run.error is not None or run.count(FAIL) else NOT_RUN


def sample_of(run: Validation) -> str:
    """How much of the plan was asked for."""
    paragraphs = f"only {', '.join(run.selection)}" if run.selection else "every paragraph"
    extent = "as a quick sample" if run.is_quick else "in full"
    return f"{paragraphs}, {extent}, on both buses, with seed {run.seed}"


def plain(text: str) -> str:
    """A device's text with its control characters spelled out, since XML cannot hold them and HTML hides them."""
    return "".join(each if each.isprintable() or each == "\n" else repr(each)[1:-1] for each in text)
