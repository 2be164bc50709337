-- Keeps the history of each packet (follower.lua) by its number, and links each to the next of its message.
-- Like the journal, it uses Wireshark's byte arrays, to spare the collector.
local pack, unpack = Struct.pack, Struct.unpack

-- The packet numbers `next` and `previous`, whether it is a retry, `interval` and `unchanged_for`, then the
-- offset of its texts, and their sizes: the name, and the former data.
local RECORD = "<I4I4BddI4BB"
local SIZE = Struct.size(RECORD)
local BLANK = ("\0"):rep(SIZE)
local NO_PACKET, NO_TIME = 0, -1

local HistoryStore = {}
HistoryStore.__index = HistoryStore

function HistoryStore.new()
    return setmetatable({ records = ByteArray.new(), texts = ByteArray.new(), count = 0 }, HistoryStore)
end

local function append(array, bytes)
    array:append(ByteArray.new(bytes, true))
end

-- Replaces the start of a packet's record.
local function overwrite(records, number, bytes)
    for index = 1, #bytes do
        records:set_index((number - 1) * SIZE + index - 1, bytes:byte(index))
    end
end

local function record_of(store, history)
    local name, former_data, offset = history.name, history.former_data or "", store.texts:len()
    append(store.texts, name .. former_data)
    return pack(
        RECORD, NO_PACKET, history.previous or NO_PACKET, history.is_retry and 1 or 0,
        history.interval or NO_TIME, history.unchanged_for or NO_TIME, offset, #name, #former_data
    )
end

-- Stores the history of the next packet, which is nil for one that is no message.
function HistoryStore:put(number, history)
    local record = history and record_of(self, history) or BLANK
    if number <= self.count then -- a read filter has dropped the packet that had this number
        overwrite(self.records, number, record)
        return
    end
    append(self.records, BLANK:rep(number - self.count - 1) .. record) -- other protocols' packets lie between
    self.count = number
    if history and history.previous then
        overwrite(self.records, history.previous, pack("<I4", number))
    end
end

-- The history of a packet, with its `next` if that has been stored; nil if it has none.
function HistoryStore:get(number)
    local record = number <= self.count and self.records:raw((number - 1) * SIZE, SIZE) or BLANK
    if record == BLANK then
        return nil
    end
    local following, previous, retry, interval, unchanged_for, offset, name_size, data_size =
        unpack(RECORD, record)
    local texts = self.texts:raw(offset, name_size + data_size)
    return {
        name = texts:sub(1, name_size),
        former_data = data_size > 0 and texts:sub(name_size + 1) or nil,
        next = following ~= NO_PACKET and following or nil,
        previous = previous ~= NO_PACKET and previous or nil,
        is_retry = retry == 1,
        interval = interval ~= NO_TIME and interval or nil,
        unchanged_for = unchanged_for ~= NO_TIME and unchanged_for or nil,
    }
end

return HistoryStore
