import io
import zipfile
from itertools import pairwise

from tests.fuzz.mutate import mutated
from tests.fuzz.target import Target
from tests.fuzz.use import read_and_write
from tests.helpers import texts
from tests.helpers.waveform_files import (
    ANSWERS,
    COMMANDS,
    LAYOUTS,
    LEVELS,
    LOGIC,
    PROBES,
    VOLTS,
    pair,
    session,
    vcd,
)


def _scope():
    steps = enumerate(pairwise([1, 0, *LEVELS, 0]))
    changes = "".join(f"{n * 5e-7:.9f},{new > 0:d},{new < 0:d}\n" for n, (old, new) in steps if new != old)
    layouts = {**LAYOUTS, "changes": "Time [s],Channel 0,Channel 1\n" + changes}
    return {
        f"{name}.csv": text if isinstance(text, bytes) else text.encode() for name, text in layouts.items()
    }


def _mutated_head(data, random):
    """Most of a waveform is samples, and most of its parser reads the header."""
    size = random.choice((200, 600, len(data)))
    return mutated(data[:size], random) + data[size:]


def _samples():
    kinds = {"f32": VOLTS, "f64": VOLTS.astype("<f8"), "s16": (VOLTS * 1000).astype("<i2")}
    kinds |= {"s8": (VOLTS * 30).astype("i1"), "u8": (VOLTS * 30 + 128).astype("u1")}
    return {f"a.{kind}": samples.tobytes() for kind, samples in kinds.items()}


def _run_samples(path):
    read_and_write(path, format="samples", sample_rate=("20M", "20M", "5M", "1G")[path.stat().st_size % 4])


def _sigrok():
    return {
        "logic.sr": session(PROBES, {"logic-1-1": LOGIC[:700], "logic-1-2": LOGIC[700:]}),
        "both.sr": session(PROBES + "analog17=A0\n", {"logic-1": LOGIC, "analog-1-17-1": VOLTS}),
    }


def _mutated_member(data, random):
    if random.random() < 0.4:
        return mutated(data, random)
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(file := io.BytesIO(), "w") as new:
        chosen = random.choice(["metadata", *old.namelist()[1:]])
        for name in old.namelist():
            member = mutated(old.read(name), random) if name == chosen else old.read(name)
            new.writestr(zipfile.ZipInfo(name), member)
    return file.getvalue()


def _vcd():
    def dump(variable, change):
        changes = "".join(f"#{50 * n}\n{change(level)} !\n" for n, level in enumerate([0, *LEVELS, 0]))
        head = f"$date now $end\n$timescale 10 ns $end\n$scope module top $end\n$var {variable} $end\n"
        return f"{head}$upscope $end\n$enddefinitions $end\n$comment so $end\n{changes}".encode()

    pins = pair("rxa_p,rxa_n", COMMANDS) | pair("tx_p,tx_n", ANSWERS)
    pins |= {"txa_inh": ANSWERS == 0, "txb_inh": COMMANDS != 0, "dut.line": COMMANDS % 3}
    return {
        "pins.vcd": vcd(pins).encode(),
        "ours.vcd": texts.written("vcd", texts.MESSAGES[:4]),
        "real.vcd": dump("real 64 ! volts", lambda level: f"r{3.5 * level}"),
        "vector.vcd": dump("wire 2 ! both [1:0]", lambda level: f"b{level > 0:d}{level < 0:d}"),
    }


TARGETS = {
    "scope": Target(_scope, lambda path: read_and_write(path, format="scope"), 50, _mutated_head),
    "samples": Target(_samples, _run_samples, 40),
    "sigrok": Target(_sigrok, read_and_write, 50, _mutated_member),
    "vcd": Target(_vcd, read_and_write, 50, _mutated_head),
}
