-- A Journal is a queue of packets, each with its number and stamp. They are kept in Wireshark's byte arrays,
-- since the collector would walk them in tables, and count them in strings (collector.lua).
local ENTRY = "I4ddI4" -- a packet's number, the seconds and nanoseconds of its stamp, and its size
local ENTRY_SIZE, ENTRY_VALUES = Struct.size(ENTRY), 4
local BLOCK = 32 -- packets, which are stored at once so as to make little garbage

local Journal = {}
Journal.__index = Journal

function Journal.new()
    local journal = {
        entries = ByteArray.new(), -- what is stored
        packets = ByteArray.new(),
        new_entries = {}, -- what is still to be stored
        new_packets = {},
        new_count = 0,
        added = 0, -- packets
        taken = 0,
        added_bytes = 0,
        taken_bytes = 0,
    }
    return setmetatable(journal, Journal)
end

local function store_block(journal)
    local count = journal.new_count
    local entries = Struct.pack(ENTRY:rep(count), table.unpack(journal.new_entries, 1, ENTRY_VALUES * count))
    journal.entries:append(ByteArray.new(entries, true))
    journal.packets:append(ByteArray.new(table.concat(journal.new_packets, "", 1, count), true))
    journal.new_count = 0
end

function Journal:add(number, seconds, ns, bytes)
    local count, entries = self.new_count + 1, self.new_entries
    local last = ENTRY_VALUES * count
    entries[last - 3], entries[last - 2], entries[last - 1], entries[last] = number, seconds, ns, #bytes
    self.new_packets[count], self.new_count = bytes, count
    self.added, self.added_bytes = self.added + 1, self.added_bytes + #bytes
    if count == BLOCK then
        store_block(self)
    end
end

function Journal:is_empty()
    return self.taken == self.added
end

-- The number, stamp and bytes of the oldest packet that has not been taken.
function Journal:take()
    if self.new_count > 0 then
        store_block(self)
    end
    local entry = self.entries:raw(self.taken * ENTRY_SIZE, ENTRY_SIZE)
    local number, seconds, ns, size = Struct.unpack(ENTRY, entry)
    local bytes = self.packets:raw(self.taken_bytes, size)
    self.taken, self.taken_bytes = self.taken + 1, self.taken_bytes + size
    return number, seconds, ns, bytes
end

return Journal
