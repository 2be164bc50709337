-- Reads the bytes of one packet (docs/reference/link-type.md) as a message. Words are counted from 0.
local bits = require("bits")
local tables = require("tables")

local byte, sub = string.byte, string.sub
local HEADER, TAG, DETAIL, DETAIL_BITS = tables.header, tables.tag, tables.detail, tables.detail_bits
local monitor_flags, errors = bits.reader(tables.flags), bits.reader(tables.errors)
local marks, faults = bits.reader(tables.marks), bits.reader(tables.faults)

local packet = {}

local function uint16(bytes, offset)
    local high, low = byte(bytes, offset + 1, offset + 2)
    return high * 256 + low
end

packet.uint16 = uint16

-- The value of a member of the record that begins at `start`, which is the header by default.
function packet.number(bytes, member, start)
    local value, first = 0, (start or 0) + member.offset
    for position = first + 1, first + member.size do
        value = value * 256 + byte(bytes, position)
    end
    return value
end

-- Whether a member has a value: all ones stand for "not known".
function packet.is_known(bytes, member, start)
    local first = (start or 0) + member.offset
    return sub(bytes, first + 1, first + member.size) ~= string.rep("\255", member.size)
end

function packet.has_magic(bytes)
    return sub(bytes, 1, #tables.magic) == tables.magic
end

function packet.word_offset(index)
    return HEADER.size + 2 * index
end

-- The word's value, or nil where that is not known, and its sync type, where that is known.
function packet.word(message, index)
    if message.looked_at then
        table.insert(message.looked_at, index) -- for conclusions.lua
    end
    local detail = message.details and message.details[index]
    if detail and detail.unknown then
        return nil, detail.sync
    end
    return uint16(message.bytes, HEADER.size + 2 * index), detail and detail.sync
end

-- The word's bits as they are stored, even where its value is not known.
function packet.stored_word(message, index)
    return packet.word(message, index) or uint16(message.bytes, packet.word_offset(index))
end

-- Whether the monitor noted an error other than a time-out.
function packet.has_error_beyond_time_out(message)
    for _, flag in ipairs(message.errors) do
        if flag.name ~= "message" and flag.name ~= "no_response" then
            return true
        end
    end
    return false
end

-- Source and channel as one number, since together they name a bus.
function packet.channel_key(message)
    return packet.number(message.bytes, HEADER.members.source) * 0x10000 + message.channel
end

-- Whether the recording was damaged here, so that the words may be wrong.
function packet.is_damaged(message)
    return message.marks.bad_checksum or message.marks.salvaged
end

local function read_details(bytes, start, count)
    local details = {}
    for index = 0, count - 1 do
        local offset = start + index * DETAIL.size
        local flags = packet.number(bytes, DETAIL.members.flags, offset)
        details[index] = {
            offset = offset,
            sync = tables.detail_syncs[bits.of(DETAIL_BITS.sync, flags)],
            bus = tables.detail_buses[bits.of(DETAIL_BITS.bus, flags)],
            unknown = bits.of(DETAIL_BITS.unknown, flags) == 1,
            faults = faults[flags],
        }
    end
    return details
end

-- Sets the message's `details`, its other `tags`, and `bad_tag` if one is malformed.
local function read_tags(message, first)
    local bytes, offset = message.bytes, first
    message.tags = {}
    while offset < #bytes do
        local start = offset + TAG.size
        local size = start <= #bytes and packet.number(bytes, TAG.members.size, offset)
        if not size or start + size > #bytes then
            message.bad_tag = ("The tag at byte %d runs past the end of the packet"):format(offset)
            return
        end
        local kind = packet.number(bytes, TAG.members.type, offset)
        if kind == tables.details_tag and offset == first and size == message.count * DETAIL.size then
            message.details = read_details(bytes, start, message.count)
        else
            message.tags[#message.tags + 1] = { type = kind, offset = offset, size = TAG.size + size }
            if kind == tables.details_tag then
                message.bad_tag = "Word details must be the first tag, with one entry for each word"
            end
        end
        offset = start + size + size % 2
    end
end

-- The message, or else nil, the kind of problem and its description.
function packet.read(bytes)
    local members = HEADER.members
    if not packet.has_magic(bytes) then
        return nil, "foreign", "Not a MIL-STD-1553 packet"
    end
    local version = byte(bytes, members.version.offset + 1)
    if version and version ~= tables.version then
        local text = "Packet of version %d; this dissector reads version %d"
        return nil, "version", text:format(version, tables.version)
    end
    local count = #bytes >= HEADER.size and uint16(bytes, members.word_count.offset) or 0
    local size = HEADER.size + 2 * count
    if #bytes < size then
        return nil, "truncated", ("Packet cut short: %d bytes of at least %d"):format(#bytes, size)
    end
    local flags = uint16(bytes, members.flags.offset)
    local message = {
        bytes = bytes,
        count = count,
        channel = uint16(bytes, members.channel.offset),
        flags = monitor_flags[flags],
        errors = errors[flags],
        marks = marks[uint16(bytes, members.marks.offset)],
    }
    if #bytes > size then
        read_tags(message, size)
    end
    return message
end

return packet
