-- Keeps a recording's packets in a temporary file, for Wireshark to ask for again. A packet's time and marks
-- depend on much of what came before it, so it cannot be read again from its place in the recording.
local PacketStore = {}
PacketStore.__index = PacketStore

function PacketStore.new()
    return setmetatable({ file = io.tmpfile(), size = 0 }, PacketStore)
end

-- Stores a packet, and returns its offset. A failure to write shows only in `get`, so that a single pass
-- still works.
function PacketStore:add(seconds, ns, bytes)
    local offset, line = self.size, ("%.0f %.0f %d\n"):format(seconds, ns, #bytes)
    self.size = offset + #line + #bytes
    if self.file then
        if self.needs_seek then
            self.needs_seek = not self.file:seek("set", offset)
        end
        if self.needs_seek or not self.file:write(line, bytes) then
            self:close()
        end
    end
    return offset
end

-- The seconds, nanoseconds and bytes of the packet at an offset, or nil if it could not be stored.
function PacketStore:get(offset)
    self.needs_seek = true
    local line = self.file and self.file:seek("set", offset) and self.file:read("*l")
    local seconds, ns, size = (line or ""):match("^(%d+) (%d+) (%d+)$")
    local bytes = size and self.file:read(tonumber(size))
    if bytes and #bytes == tonumber(size) then
        return tonumber(seconds), tonumber(ns), bytes
    end
end

function PacketStore:close()
    if self.file then
        self.file:close()
        self.file = nil
    end
end

return PacketStore
