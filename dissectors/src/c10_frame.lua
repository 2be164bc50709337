-- Turns a dated Chapter 10 message into a packet of our link type (docs/reference/link-type.md).
local bits = require("bits")
local structure = require("c10_structure")
local tables = require("tables")

local c10, char, floor = tables.chapter10, string.char, math.floor
local AT, ALL_ONES = c10.message.members, 2 ^ 32 - 1

-- The place of each of the header's members among the pieces of a packet, by name. The words come last.
local PLACE, WORDS_PLACE = {}, 1
for name, member in pairs(tables.header.members) do
    PLACE[name] = 1
    for _, other in pairs(tables.header.members) do
        if other.offset < member.offset then
            PLACE[name] = PLACE[name] + 1
        end
    end
    WORDS_PLACE = WORDS_PLACE + 1
end

-- Big-endian bytes of 16 and of 32 bits.
local be16 = bits.memo(function(number)
    return char(floor(number / 256), number % 256)
end)

local function be32(number)
    return be16[floor(number / 65536)] .. be16[number % 65536]
end

-- The bytes of each response time, by its value in the recording, where 0 means that no status word came.
local gaps = bits.memo(function(steps)
    return be32(steps == 0 and tables.unknown_gap or steps * c10.gap_ns)
end)

-- The bytes of the recorder's counter in nanoseconds, worked out in halves that a double holds exactly.
local function counter(message)
    local low, high = ALL_ONES, ALL_ONES -- there is none
    if message.rtc then
        low = message.rtc % 2 ^ 32 * c10.tick_ns
        high = floor(message.rtc / 2 ^ 32) * c10.tick_ns + floor(low / 2 ^ 32)
        low = low % 2 ^ 32
    elseif message.extended_rtc then
        low, high = message.low, message.high
        if low == ALL_ONES and high == ALL_ONES then
            low = low - 1 -- all ones would mean that there is none
        end
    end
    return be32(high) .. be32(low)
end

local function marks_of(message)
    local marks = 0
    for _, mark in ipairs(tables.marks) do
        if message[mark.name] or message.common[mark.name] then
            marks = marks + mark.unit
        end
    end
    return marks
end

-- The pieces that are the same in every packet are set once.
local pieces = {
    [PLACE.magic] = tables.magic,
    [PLACE.version] = char(tables.version),
    [PLACE.source] = be16[0],
    [PLACE.gap_precision_ns] = be32(c10.gap_ns),
}

return function(message)
    local bytes, common = message.bytes, message.common
    local timing = common.stamp * tables.timing.stamp.unit + message.basis * tables.timing.time_basis.unit
    local words = bytes:sub(c10.message.size + 1):gsub("(.)(.)", "%2%1")
    pieces[PLACE.timing] = char(timing)
    pieces[PLACE.flags] = be16[structure.u16(bytes, AT.flags.offset)]
    pieces[PLACE.channel] = be16[common.channel]
    pieces[PLACE.marks] = be16[marks_of(message)]
    pieces[PLACE.word_count] = be16[#words / 2]
    pieces[PLACE.gap1_ns] = gaps[bytes:byte(AT.gap1.offset + 1)]
    pieces[PLACE.gap2_ns] = gaps[bytes:byte(AT.gap2.offset + 1)]
    pieces[PLACE.counter_ns] = counter(message)
    pieces[PLACE.precision_ns] = be32(common.precision_ns)
    pieces[WORDS_PLACE] = words
    return table.concat(pieces, "", 1, WORDS_PLACE)
end
