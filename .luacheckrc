-- What Lua 5.2, 5.3 and 5.4 all have, and Wireshark's API.
std = "min"
max_line_length = 110
read_globals = {
    "Address", "ByteArray", "DissectorTable", "Int64", "Listener", "MENU_TOOLS_UNSORTED", "UInt64",
    "Pref", "Proto", "ProtoExpert", "ProtoField", "Struct", "TextWindow",
    "base", "expert", "ftypes", "gui_enabled", "register_menu", "report_failure", "retap_packets", "wtap_encaps",
    "FileHandler", "NSTime", "register_filehandler", "wtap_presence_flags", "wtap_rec_types", "wtap_tsprecs",
    table = { fields = { "unpack" } },
}
-- The bundle holds these same sources, and is checked for staleness.
exclude_files = { "dissectors/mil1553.lua", ".venv" }
files["dissectors/src/tables.lua"] = { max_line_length = false }
