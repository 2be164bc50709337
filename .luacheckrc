-- What Lua 5.2, 5.3 and 5.4 all have, and Wireshark's API.
std = "min"
max_line_length = 110
read_globals = {
    "DissectorTable", "Pref", "Proto", "ProtoExpert", "ProtoField",
    "base", "expert", "gui_enabled", "report_failure", "wtap_encaps",
}
-- The bundle holds these same sources, and is checked for staleness.
exclude_files = { "dissectors/mil1553.lua", ".venv" }
files["dissectors/src/tables.lua"] = { max_line_length = false }
