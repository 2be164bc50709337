"""Runs the real tshark, under a throwaway HOME. MIL1553_TSHARK names another binary."""

import os
import struct
import subprocess
import tempfile

from mil1553.wireshark.files import PLUGIN

TSHARK = os.environ.get("MIL1553_TSHARK", "tshark")
_SEPARATOR = "|"
_BOOLEANS = {"True": "1", "False": "0"}  # as tshark 4.2 and later print them


def environment(home):
    """Nothing in it leads to the real user's configuration, or screen."""
    theirs = ("XDG_", "WIRESHARK_", "DISPLAY", "WAYLAND_DISPLAY", "QT_")
    kept = {name: value for name, value in os.environ.items() if not name.startswith(theirs)}
    return kept | {"HOME": str(home), "APPDATA": str(home), "TZ": "UTC"}


def run(*arguments, home=None, plugin=PLUGIN, complaint=None):
    """Its output. tshark exits 0 on a broken script, so stderr must be empty, or hold `complaint`."""
    script = ["-X", f"lua_script:{plugin}"] if plugin else []
    with tempfile.TemporaryDirectory() as empty:
        done = subprocess.run(
            [TSHARK, "-n", *script, *map(str, arguments)],
            env=environment(home or empty),
            cwd=empty,
            capture_output=True,
            encoding="utf-8",
            timeout=300,
        )
    errors = "\n".join(line for line in done.stderr.splitlines() if not line.startswith("Running as user"))
    assert complaint in errors if complaint else not errors, errors
    assert done.returncode == 0
    assert "Lua Error" not in done.stdout
    return done.stdout


def fields(path, names, *arguments, **options):
    """For each packet, a dict from each name to the list of its values, as text.

    "mil1553." is put before every name but those of `frame` and `_ws`. Booleans are "1" and "0".
    """
    full = [name if name.startswith(("frame.", "_ws.")) else f"mil1553.{name}" for name in names]
    wanted = [argument for name in (*full, "_ws.lua.error") for argument in ("-e", name)]
    output = run("-r", path, "-T", "fields", "-E", f"aggregator={_SEPARATOR}", *wanted, *arguments, **options)
    packets = []
    for line in output.splitlines():
        *cells, lua_error = line.split("\t")
        assert not lua_error, line
        values = ([_BOOLEANS.get(v, v) for v in cell.split(_SEPARATOR)] if cell else [] for cell in cells)
        packets.append(dict(zip(names, values, strict=True)))
    return packets


def columns(path, formats, *arguments, **options):
    """For each packet, the text of columns such as "%i" or "%Cus:mil1553.rt". No tree is shown."""
    layout = ",".join(f'"c{index}","{format}"' for index, format in enumerate(formats))
    output = run("-r", path, "-o", f"gui.column.format:{layout}", "-T", "tabs", *arguments, **options)
    return [[cell.strip() for cell in line.split("\t") if cell != "→"] for line in output.splitlines()]


def numbers(path, expression, *arguments, **options):
    """The numbers of the packets that a display filter selects."""
    return [int(number) for (number,) in columns(path, ["%m"], "-Y", expression, *arguments, **options)]


def write_packets(path, packets, link_type=153):
    """A classic pcap file of any bytes at all, one packet a second."""
    records = (struct.pack("<4I", second, 0, len(p), len(p)) + p for second, p in enumerate(packets))
    path.write_bytes(struct.pack("<IHH4I", 0xA1B23C4D, 2, 4, 0, 0, 262_144, link_type) + b"".join(records))
    return path
