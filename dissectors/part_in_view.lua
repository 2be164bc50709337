-- Tells `mil1553 open` which part of a recording is in view, so that it can write the parts around it.
-- Lua is not told the name of the open file. But a file handler is shown every file, and a part's first
-- comment gives its number. The handler then declines, and Wireshark reads the part as any pcapng.
local view_file = ...

local HEAD = 64 -- bytes, which take in the start of the section's first comment

local handler = FileHandler.new("mil1553 parts", "mil1553_parts", "Notes the part in view", "rms")

function handler.read_open(file)
    local part = (file:read(HEAD) or ""):match("^\n\r\r\n.-Part (%d+) of ")
    local view = part and io.open(view_file, "w")
    if view then
        view:write(part)
        view:close()
    end
    return false
end

local function read_nothing()
    return false
end

handler.read, handler.seek_read = read_nothing, read_nothing

register_filehandler(handler)
