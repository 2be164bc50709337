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
from mil1553.util.ragged import Array

RATE = 12e6
_MESSAGES, _WORDS, _GAP = 100, 33, 8  # in one stretch; in one message; half bits after it
_STRETCHES = 15  # in one task
_MESSAGE_NS = (40 * _WORDS + _GAP) * 500


def stretch(rng: np.random.Generator, rate: float) -> tuple[Array, Array]:
    """Commands with 32 random data words, and their signal: 2.1 V, edges of 200 ns, at any phase."""
    words = rng.integers(0, 2**16, (_MESSAGES, _WORDS))
    words[:, 0] = 0xF860  # broadcast, so that no status word is due
    bits = (words[..., None] >> np.arange(15, -1, -1) & 1).astype(np.int8)
    bits = np.concatenate([bits, 1 - bits.sum(axis=2, keepdims=True, dtype=np.int8) % 2], axis=2) * 2 - 1
    halves = np.empty((_MESSAGES, _WORDS, 40), np.float32)
    halves[..., :3], halves[..., 3:6], halves[..., 6::2], halves[..., 7::2] = -1, 1, bits, -bits
    halves[:, 0, :6] *= -1
    levels = np.pad(halves.reshape(_MESSAGES, -1), ((0, 0), (_GAP // 2, _GAP // 2))).reshape(-1, 1)
    each = round(rate / 2e6)
    risen = np.minimum((np.arange(each) + rng.random()) * 1e9 / rate / 200, 1).astype(np.float32)
    return words, ((np.roll(levels, 1) * (1 - risen) + levels * risen) * np.float32(1.05)).ravel()


def noise(rng: np.random.Generator, size: int) -> Array:
    """White and Gaussian from 1 kHz to 4 MHz, 140 mV RMS."""
    block = 2**16
    spectrum = np.zeros((size // block + 1, block // 2 + 1), np.complex64)
    low, high = (round(hertz / RATE * block) for hertz in (1e3, 4e6))
    spectrum[:, low:high] = rng.standard_normal((len(spectrum), 2 * (high - low)), np.float32).view(
        np.complex64
    )
    volts = np.fft.irfft(spectrum).ravel()[:size]
    scaled: Array = volts * (0.14 / volts.std())
    return scaled


def word_errors(seed: tuple[int, int]) -> int:
    """Words that were missed, wrong, marked faulty or never sent."""
    rng, errors = np.random.default_rng(seed), 0
    for _ in range(_STRETCHES):
        words, signal = stretch(rng, RATE)
        bursts = list(Receiver().samples([signal + noise(rng, len(signal))], 1e9 / RATE))
        sent = words.tolist()
        if [(b.words, b.command_syncs, b.defects) for b in bursts] == [(row, 1, {}) for row in sent]:
            continue
        heard = {
            (b.start_ns // _MESSAGE_NS, (b.word_start_ns(n) + 2000) % _MESSAGE_NS // 20_000): (
                word,
                b.command_syncs >> n & 1,
                n in b.defects,
            )
            for b in bursts
            for n, word in enumerate(b.words)
        }
        due = {(m, n): (word, int(n == 0), False) for m, row in enumerate(sent) for n, word in enumerate(row)}
        wrong = max(sum(heard.get(key) != due.get(key) for key in heard.keys() | due.keys()), 1)
        print(f"  {wrong} word errors with seed {seed}", flush=True)
        errors += wrong
    return errors


def verdict(words: int, errors: int) -> str | None:
    """Table II's two lines, rounded to the strict side."""
    if errors > 40 or words <= 0.45e7 + 0.8112e7 * (errors - 6):
        return "reject"
    return "accept" if words >= min(4.40e7 + 0.8121e7 * errors, 33e7) else None


def noise_test(most_words: float) -> None:
    entropy, numbers = int(np.random.default_rng().integers(2**62)), count()
    words = errors = 0
    with Pool(2) as pool:
        while words < most_words and not verdict(words, errors):
            seeds = [(entropy, next(numbers)) for _ in range(10)]
            errors += sum(pool.map(word_errors, seeds, 1))
            words += len(seeds) * _STRETCHES * _MESSAGES * _WORDS
    outcome = verdict(words, errors) or "too few words to decide"
    report("word errors in noise (Table II)", errors, "accept", f"{words:,} words: {outcome}")


def fastest(work: Callable[[], object]) -> float:
    seconds = []
    for _ in range(5):
        began = time.process_time()
        work()
        seconds.append(time.process_time() - began)
    return min(seconds)


def speed(rate: float, file: str) -> None:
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
