"""`measure` beside plain decoding of the same trace: `python -m benchmarks.measure [MILLIONS OF SAMPLES]`."""

import sys
from pathlib import Path

import numpy as np

from benchmarks.harness import MIL1553, VERDICTS, Arguments, best, report, report_memory, run, workspace
from benchmarks.waveform import stretch
from mil1553.util.ragged import Array

_NOISE_VOLTS = 0.01
_CSV_ROWS = 3_000_000


def _full_bus(rate: float) -> Array:
    """A hundred messages of 33 words, with the least gap between them, and a little noise."""
    rng = np.random.default_rng(0)
    _, signal = stretch(rng, rate)
    noisy: Array = signal + rng.standard_normal(len(signal), np.float32) * np.float32(_NOISE_VOLTS)
    return noisy


def _write(path: Path, signal: Array, count: float) -> int:
    """Repeat the signal to about this many samples, and return how many that makes."""
    times = max(round(count / len(signal)), 1)
    with path.open("wb") as file:
        for _ in range(times):
            signal.tofile(file)
    return times * len(signal)


def _compare(what: str, samples: int, arguments: Arguments, folder: Path) -> None:
    output = folder / "decoded.pcapng"
    decoding = best([MIL1553, "convert", *arguments, "-o", output], writes=output)
    ours = best([MIL1553, "measure", *arguments], statuses=VERDICTS)
    detail = f"{samples / ours.seconds / 1e6:.1f} million samples a second, {ours.peak_mb:.0f} MB"
    report(f"measure / decoding, {what}", ours.seconds / decoding.seconds, "", detail)


def main() -> None:
    count = float(sys.argv[1]) * 1e6 if sys.argv[1:] else 2e8
    with workspace() as folder:
        raw, text = folder / "trace.f32", folder / "trace.csv"
        for rate, share in ((20e6, 0.2), (100e6, 1)):
            signal = _full_bus(rate)
            arguments: Arguments = [raw, "--sample-rate", str(rate)]
            samples = _write(raw, signal, count * share)
            _compare(f"raw, {rate / 1e6:g} MS/s, full bus", samples, arguments, folder)
        large = run([MIL1553, "measure", *arguments], VERDICTS)
        _write(raw, signal, count / 10)
        report_memory("measure", run([MIL1553, "measure", *arguments], VERDICTS), large)

        rows = np.column_stack([np.arange(_CSV_ROWS) / rate, signal[:_CSV_ROWS]])
        np.savetxt(text, rows, "%.8f,%.4f", header="Time (s),CH1 (V)", comments="")
        _compare("CSV, 100 MS/s, full bus", _CSV_ROWS, [text], folder)


if __name__ == "__main__":
    main()
