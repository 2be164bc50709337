"""What a waveform's reader needs from the user: the sample rate, and which traces are the bus."""

import re
from collections.abc import Sequence

from mil1553.errors import Error
from mil1553.io.source import Source

Traces = list[tuple[int, ...]]  # for bus A, then perhaps bus B: one index, or the positive and the negative

_RATE = re.compile(r"(\d+\.?\d*(?:e[-+]?\d+)?)\s*([kmg]?)\s*(?:hz|sa?(?:/s)?|sps)?", re.IGNORECASE)
_MULTIPLES = {"": 1.0, "k": 1e3, "m": 1e6, "g": 1e9}
_FASTEST = 1e12
_POLES = (("positive", "negative"), ("pos", "neg"), ("plus", "minus"), ("p", "n"), ("+", "-"), ("hi", "lo"))
_MORE_POLES = (("high", "low"), ("h", "l"), ("", "_n"), ("", "n"), ("", "_bar"), ("", "bar"))
_MOST_LISTED = 24
MAX_TRACES = 256  # in a sampled waveform


def parse_rate(text: str) -> float:
    """Samples a second, from '100M', '12.5 MS/s', '50 MHz' or '1e8'."""
    found = _RATE.fullmatch(text.strip()) if len(text) <= 40 else None
    rate = float(found[1]) * _MULTIPLES[found[2].lower()] if found else 0
    if not 1 <= rate <= _FASTEST:
        raise Error(f"{text[:40]!r} is not a sample rate; write it like 100M, 12.5 MS/s or 1e8")
    return rate


def choose_traces(names: Sequence[str], source: Source) -> Traces:
    """As the user said, else by the names, else one trace alone or two as a pair."""
    if traces := given_traces(names, source) or named_traces(names):
        return traces
    if len(names) in (1, 2):
        return [tuple(range(len(names)))]
    raise unclear(names, source)


def unclear(names: Sequence[str], source: Source) -> Error:
    if not names:
        return source.error("holds no traces")
    return source.error(
        f"say which of its traces is the bus, with --traces NAME or --traces POSITIVE,NEGATIVE; {_listed(names)}"
    )


def given_traces(names: Sequence[str], source: Source) -> Traces:
    """Those of --traces, or none."""
    if not (text := source.options.get("traces")):
        return []
    traces = [tuple(_index(name, names, source) for name in bus.split(",")) for bus in text.split(";")]
    used = [index for bus in traces for index in bus]
    if len(traces) > 2 or max(map(len, traces)) > 2 or len(set(used)) < len(used):
        raise source.error(f"--traces takes NAME or POSITIVE,NEGATIVE for each of two buses, not {text!r}")
    return traces


def named_traces(names: Sequence[str]) -> Traces:
    """One or two pairs such as rx_p and rx_n, or the buses by their letters, or none."""
    places = {name.casefold(): index for index, name in enumerate(names)}
    for poles in (_POLES, _MORE_POLES):
        pairs = {
            (index, places[other])
            for name, index in sorted(places.items())
            for plus, minus in poles
            if name.endswith(plus) and (other := name.removesuffix(plus) + minus) in places
        }
        if pairs:
            return sorted(pairs, key=lambda pair: names[pair[0]].casefold()) if len(pairs) <= 2 else []
    buses = [
        [i for name, i in places.items() if re.search(rf"bus[ _]?{letter}\b", name)] for letter in ("a", "b")
    ]
    return [tuple(bus) for bus in buses] if [len(bus) for bus in buses] == [1, 1] else []


def describe(traces: Traces, names: Sequence[str]) -> str:
    return " and ".join(
        f"{' minus '.join(names[index] for index in bus)} as bus {letter}"
        for letter, bus in zip("AB", traces, strict=False)
    )


def _index(wanted: str, names: Sequence[str], source: Source) -> int:
    """A name, also without its scope, comes before a number, which counts from 1."""
    wanted = wanted.strip()
    folded = wanted.casefold()
    for found in (
        [index for index, name in enumerate(names) if name == wanted],
        [index for index, name in enumerate(names) if name.casefold() == folded],
        [index for index, name in enumerate(names) if name.casefold().endswith(f".{folded}")],
        [index for index in range(len(names)) if str(index + 1) == wanted],
    ):
        if len(found) == 1:
            return found[0]
        if found:
            raise source.error(f"more than one trace is named {wanted!r}; {_listed(names)}")
    raise source.error(f"has no trace {wanted!r}; {_listed(names)}")


def _listed(names: Sequence[str]) -> str:
    more = f" and {len(names) - _MOST_LISTED:,} more" if len(names) > _MOST_LISTED else ""
    return f"it holds {', '.join(names[:_MOST_LISTED])}{more}"
