-- A Tape is a growing string of bytes that Wireshark holds, outside Lua's heap. Whatever is kept for each
-- packet goes on one, since the collector would walk it in a table, and count it in a string (collector.lua).
local concat = table.concat

local PIECES = 64 -- are handed to Wireshark at once

local Tape = {}
Tape.__index = Tape

function Tape.new()
    return setmetatable({ stored = ByteArray.new(), pieces = {}, count = 0, size = 0 }, Tape)
end

local function flush(tape)
    if tape.count > 0 then
        tape.stored:append(ByteArray.new(concat(tape.pieces, "", 1, tape.count), true))
        tape.count = 0
    end
end

function Tape:append(bytes)
    local count = self.count + 1
    self.pieces[count], self.count, self.size = bytes, count, self.size + #bytes
    if count == PIECES then
        flush(self)
    end
end

function Tape:read(offset, size)
    flush(self)
    return self.stored:raw(offset, size)
end

function Tape:overwrite(offset, bytes)
    flush(self)
    for index = 1, #bytes do
        self.stored:set_index(offset + index - 1, bytes:byte(index))
    end
end

return Tape
