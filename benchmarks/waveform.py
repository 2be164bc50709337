"""Decoding waveforms, and the noise test of 4.5.2.1.2.4: `python -m benchmarks.waveform [WORDS]`.

Without WORDS, the noise test runs until Table II decides. With it, the test stops there at the latest.
"""

import io
import sys
import time
from collections.abc import Callable
from itertools import count
from multiprocessing import Pool

import numpy as np

import mil1553
from benchmarks.harness import MIL1553, report, run, workspace
from mil1553.bus.waveform.receiver import Receiver
from mil1553.bus.wire import Burst
from mil1553.util.ragged import Array

RATE = 12e6  # samples a second, in the noise test
_STRETCHES = 15  # in one task
_MESSAGES = 100  # in one stretch
_WORDS = 33  # in one message
_HALF_BIT_NS = 500
_WORD_HALVES = 40
_GAP_HALVES = 8  # between two messages, half of it on each side of a message
_WORD_NS = _WORD_HALVES * _HALF_BIT_NS
_MESSAGE_NS = _WORDS * _WORD_NS + _GAP_HALVES * _HALF_BIT_NS
_EDGE_NS = 200
_PEAK_V = 1.05
_NOISE_V = 0.14  # RMS


def _half_bits(words: Array) -> Array:
    """The levels of these messages, a row for each. This is written apart from the encoder, on purpose."""
    bits = ((words[..., None] >> np.arange(15, -1, -1)) & 1).astype(np.int8)
    parity = 1 - bits.sum(axis=2, keepdims=True, dtype=np.int8) % 2
    first_halves = np.concatenate([bits, parity], axis=2) * 2 - 1
    halves = np.empty((_MESSAGES, _WORDS, _WORD_HALVES), np.float32)
    halves[..., :3] = -1  # the data sync
    halves[..., 3:6] = 1
    halves[:, 0, :6] *= -1  # and for each first word, the command sync
    halves[..., 6::2] = first_halves
    halves[..., 7::2] = -first_halves
    return np.pad(halves.reshape(_MESSAGES, -1), ((0, 0), (_GAP_HALVES // 2, _GAP_HALVES // 2)))


def stretch(rng: np.random.Generator, rate: float) -> tuple[Array, Array]:
    """Commands with 32 random data words, and their signal: 2.1 V, edges of 200 ns, sampled at any phase."""
    words = rng.integers(0, 2**16, (_MESSAGES, _WORDS))
    words[:, 0] = 0xF860  # broadcast, so that no status word is due
    levels = _half_bits(words).reshape(-1, 1)
    samples_per_half = round(rate * _HALF_BIT_NS / 1e9)
    into_half_ns = (np.arange(samples_per_half) + rng.random()) * 1e9 / rate
    risen = np.minimum(into_half_ns / _EDGE_NS, 1).astype(np.float32)
    signal = np.roll(levels, 1) * (1 - risen) + levels * risen
    return words, (signal * np.float32(_PEAK_V)).ravel()


def noise(rng: np.random.Generator, size: int) -> Array:
    """The noise of 4.5.2.1.2.4: white and Gaussian from 1 kHz to 4 MHz, 140 mV RMS."""
    block = 2**16
    spectrum = np.zeros((size // block + 1, block // 2 + 1), np.complex64)
    low, high = (round(hertz / RATE * block) for hertz in (1e3, 4e6))
    spectrum[:, low:high] = rng.standard_normal((len(spectrum), 2 * (high - low)), np.float32).view(
        np.complex64
    )
    volts = np.fft.irfft(spectrum).ravel()[:size]
    scaled: Array = volts * (_NOISE_V / volts.std())
    return scaled


def _wrong_words(sent: list[list[int]], bursts: list[Burst]) -> int:
    """Count the places at which what was heard differs from what was sent. A place is a message and a word."""
    heard = {}
    for burst in bursts:
        message = burst.start_ns // _MESSAGE_NS
        for n, word in enumerate(burst.words):
            place = (burst.word_start_ns(n) + _GAP_HALVES // 2 * _HALF_BIT_NS) % _MESSAGE_NS // _WORD_NS
            has_command_sync = bool((burst.command_syncs >> n) & 1)
            heard[message, place] = (word, has_command_sync, n in burst.defects)
    due = {
        (message, place): (word, place == 0, False)
        for message, words in enumerate(sent)
        for place, word in enumerate(words)
    }
    return sum(heard.get(key) != due.get(key) for key in heard.keys() | due.keys())


def word_errors(seed: tuple[int, int]) -> int:
    """Run one task of the noise test, and count the words that were missed, wrong, marked faulty or never sent."""
    rng = np.random.default_rng(seed)
    errors = 0
    for _ in range(_STRETCHES):
        words, signal = stretch(rng, RATE)
        bursts = list(Receiver().samples([signal + noise(rng, len(signal))], 1e9 / RATE))
        sent = words.tolist()
        if [(b.words, b.command_syncs, b.defects) for b in bursts] != [(row, 1, {}) for row in sent]:
            wrong = max(_wrong_words(sent, bursts), 1)
            print(f"  {wrong} word errors with seed {seed}", flush=True)
            errors += wrong
    return errors


def verdict(words: int, errors: int) -> str | None:
    """The verdict of Table II, or None while the test must go on. Its two lines are rounded to the strict side."""
    if errors > 40 or words <= 0.45e7 + 0.8112e7 * (errors - 6):
        return "reject"
    return "accept" if words >= min(4.40e7 + 0.8121e7 * errors, 33e7) else None


def noise_test(most_words: float) -> None:
    """Decode noisy words on two cores until Table II decides, or until there have been this many."""
    entropy = int(np.random.default_rng().integers(2**62))
    numbers = count()
    words = errors = 0
    with Pool(2) as pool:
        while words < most_words and not verdict(words, errors):
            seeds = [(entropy, next(numbers)) for _ in range(10)]
            errors += sum(pool.map(word_errors, seeds, 1))
            words += len(seeds) * _STRETCHES * _MESSAGES * _WORDS
    outcome = verdict(words, errors) or "too few words to decide"
    report("word errors in noise (Table II)", errors, "accept", f"{words:,} words: {outcome}")


def fastest(work: Callable[[], object]) -> float:
    """The least CPU time of five calls."""
    seconds = []
    for _ in range(5):
        began = time.process_time()
        work()
        seconds.append(time.process_time() - began)
    return min(seconds)


def speed(rate: float, file: str) -> None:
    """Compare decoding a full bus at this sample rate with merely finding its zero crossings. Leaves it in `file`."""
    rng = np.random.default_rng(0)
    signal = np.concatenate([stretch(rng, rate)[1] for _ in range(round(3e8 / rate))])
    signal += rng.standard_normal(len(signal), np.float32) * np.float32(0.03)
    signal.tofile(file)
    peer = fastest(lambda: np.flatnonzero(np.diff(np.signbit(signal))))
    for what, work in (
        ("words", lambda: list(Receiver().samples([signal], 1e9 / rate))),
        (
            "file to messages",
            lambda: mil1553.write(io.BytesIO(), mil1553.read(file, sample_rate=rate), format="pcapng"),
        ),
    ):
        ours = fastest(work)
        detail = f"{len(signal) / ours / 1e6:.0f} million samples a second"
        report(f"{what} / zero crossings, {rate / 1e6:g} MS/s, full bus", ours / peer, "<= 20", detail)


def main() -> None:
    with workspace() as folder:
        short, long = folder / "short.f32", folder / "long.f32"
        for rate in (100e6, 20e6, RATE):
            speed(rate, str(short))
        with long.open("wb") as file:
            for _ in range(8):
                file.write(short.read_bytes())
        small, large = (
            run(
                [MIL1553, "convert", path, "--sample-rate", str(RATE), "-o", path.with_suffix(".pcapng")]
            ).peak_mb
            for path in (short, long)
        )
        report("peak memory, 8 times the samples", large / small, "flat", f"{small:.0f} and {large:.0f} MB")
    noise_test(float(sys.argv[1]) if sys.argv[1:] else float("inf"))


if __name__ == "__main__":
    main()
