-- Keeps the packets of a file for Wireshark to ask for again. A packet's time and marks depend on much of
-- what came before it, so it cannot be read again from its place in the recording.
local Spool = {}
Spool.__index = Spool

function Spool.new()
    return setmetatable({ file = io.tmpfile(), size = 0 }, Spool)
end

-- Gives the packet's offset. A failure to write shows only in `get`, so that a single pass still works.
function Spool:add(seconds, ns, bytes)
    local offset, line = self.size, ("%.0f %.0f %d\n"):format(seconds, ns, #bytes)
    self.size = offset + #line + #bytes
    if self.file then
        if self.moved then
            self.moved = not self.file:seek("set", offset)
        end
        if self.moved or not self.file:write(line, bytes) then
            self:close()
        end
    end
    return offset
end

function Spool:get(offset)
    self.moved = true
    local line = self.file and self.file:seek("set", offset) and self.file:read("*l")
    local seconds, ns, size = (line or ""):match("^(%d+) (%d+) (%d+)$")
    local bytes = size and self.file:read(tonumber(size))
    if bytes and #bytes == tonumber(size) then
        return tonumber(seconds), tonumber(ns), bytes
    end
end

function Spool:close()
    if self.file then
        self.file:close()
        self.file = nil
    end
end

return Spool
