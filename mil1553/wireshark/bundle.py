"""Joins the Lua sources into the one file that Wireshark loads. Run this module after changing any."""

from pathlib import Path

from mil1553.wireshark.files import DISSECTORS, PLUGIN, read, sealed
from mil1553.wireshark.tables import tables_lua

SOURCES = DISSECTORS / "src"

_OPENING = """\
-- The MIL-STD-1553 dissector of the mil1553 toolkit, for Wireshark 4.0 and later. MIT licence.
-- Generated from dissectors/src by `python -m mil1553.wireshark.bundle`. Do not edit.

-- A plugin that is installed and also named with -X is run twice.
if rawget(_G, "mil1553_is_loaded") then
    return
end
rawset(_G, "mil1553_is_loaded", true)

local sources, loaded = {}, {}

local function require(name)
    loaded[name] = loaded[name] or sources[name]()
    return loaded[name]
end
"""


def generated_files() -> dict[Path, str]:
    """The text that each generated file should have, by path."""
    tables = SOURCES / "tables.lua"
    sources = {path: read(path) for path in SOURCES.glob("*.lua")} | {tables: tables_lua()}
    modules = "".join(
        f'\nsources["{path.stem}"] = function()\n{sources[path]}end\n' for path in sorted(sources)
    )
    return {tables: sources[tables], PLUGIN: sealed(f'{_OPENING}{modules}\nrequire("main")\n', "--")}


if __name__ == "__main__":
    for path, text in generated_files().items():
        path.write_text(text, "utf-8", newline="\n")
