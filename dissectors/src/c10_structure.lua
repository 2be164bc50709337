-- Reads the parts of a Chapter 10 packet. Positions count from 0.
-- See mil1553/io/formats/chapter10/structure.py.
local bits = require("bits")
local c10 = require("tables").chapter10

local byte, floor = string.byte, math.floor
local MODULUS, AT = c10.rtc_modulus, c10.header.members

local structure = { CONFIRMED = "confirmed", CUT = "cut", DOUBTFUL = "doubtful" }

local function u8(data, at)
    return byte(data, at + 1)
end

local function u16(data, at)
    local a, b = byte(data, at + 1, at + 2)
    return a + b * 256
end

local function u32(data, at)
    local a, b, c, d = byte(data, at + 1, at + 4)
    return a + b * 256 + c * 65536 + d * 16777216
end
structure.u16, structure.u32 = u16, u32

local READERS = { [1] = u8, [2] = u16, [4] = u32 } -- by size

-- The bitwise AND of a value and a mask, which must be one run of bits.
function structure.masked(value, mask)
    local unit = 1
    while mask % (2 * unit) == 0 do
        unit = 2 * unit
    end
    return value % (mask + unit) - value % unit
end

local FLAGS = bits.memo(function(value)
    local flags = {}
    for name, mask in pairs(c10.flags) do
        flags[name] = structure.masked(value, mask) ~= 0
    end
    flags.time_format = structure.masked(value, c10.time_format)
    flags.checksum_size = c10.checksum_sizes[structure.masked(value, c10.checksum) + 1]
    flags.body = c10.header.size + (flags.has_secondary and c10.secondary_size or 0)
    return flags
end)

-- The ticks from one reading of the counter to another, the shorter way round its wrap.
function structure.rtc_difference(later, earlier)
    return (later - earlier + MODULUS / 2) % MODULUS - MODULUS / 2
end

-- The sum of the numbers of this size that lie wholly between the two positions.
function structure.sum(data, from, to, size)
    local read, sum = READERS[size], 0
    for at = from, to - size, size do
        sum = sum + read(data, at)
    end
    return sum
end

-- The packet whose header starts here, without its data; nil unless sync, checksum and lengths all hold.
function structure.header_at(data, at)
    if at + c10.header.size > #data or u16(data, at) ~= c10.sync then
        return nil
    end
    local checksum = at + AT.checksum.offset
    if structure.sum(data, at, checksum, 2) % 65536 ~= u16(data, checksum) then
        return nil
    end
    local flags = FLAGS[byte(data, at + AT.flags.offset + 1)]
    local length, data_length = u32(data, at + AT.length.offset), u32(data, at + AT.data_length.offset)
    if flags.body + data_length + flags.checksum_size > length or length > c10.max_tmats_packet then
        return nil
    end
    return {
        channel = u16(data, at + AT.channel.offset),
        length = length,
        data_length = data_length,
        sequence = byte(data, at + AT.sequence.offset + 1),
        flags = flags,
        data_type = byte(data, at + AT.data_type.offset + 1),
        rtc = u32(data, at + AT.rtc_low.offset) + u16(data, at + AT.rtc_high.offset) * 2 ^ 32,
    }
end

local SYNC = string.char(c10.sync % 256, floor(c10.sync / 256))

-- Whether a sync stands here, or as much of one as the data has room for.
function structure.has_sync(data, at)
    return at < #data and data:sub(at + 1, at + #SYNC) == SYNC:sub(1, #data - at)
end

-- The position of the first good header, from `from` on and before `to`.
function structure.find_header(data, from, to)
    local found = data:find(SYNC, from + 1, true)
    while found and found <= to do
        if structure.header_at(data, found - 1) then
            return found - 1
        end
        found = data:find(SYNC, found + 1, true)
    end
end

function structure.body(packet)
    return packet.data:sub(packet.flags.body + 1, packet.flags.body + packet.data_length)
end

function structure.is_blank(packet)
    return not structure.body(packet):find("[^\0]")
end

-- Whether the packet's checksum is right; nil where there is none to check. `ending` is where the checksum
-- ends, if not with the packet.
function structure.checksum_holds(packet, ending)
    local data, size = packet.data, packet.flags.checksum_size
    if size == 0 or #data < packet.length then
        return nil
    end
    local at = (ending or #data) - size
    local stated = structure.sum(data, at, at + size, size)
    return structure.sum(data, packet.flags.body, at, size) % 256 ^ size == stated
end

local MESSAGE = c10.message.members

-- The low and high halves of a message's stamp, and the size of its words in bytes.
function structure.message_at(data, at)
    local stamp = at + MESSAGE.stamp.offset
    return u32(data, stamp), u32(data, stamp + 4), u16(data, at + MESSAGE.size.offset)
end

return structure
