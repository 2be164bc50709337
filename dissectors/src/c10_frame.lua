-- A dated Chapter 10 message as a packet of our link type (docs/link-type.md).
local bits = require("bits")
local structure = require("c10_structure")
local tables = require("tables")

local c10, char, floor = tables.chapter10, string.char, math.floor
local AT, FULL = c10.message.members, 2 ^ 32 - 1

local be16 = bits.memo(function(number)
    return char(floor(number / 256), number % 256)
end)

local function be32(number)
    return be16[floor(number / 65536)] .. be16[number % 65536]
end

local gaps = bits.memo(function(steps)
    return be32(steps == 0 and FULL or steps * c10.gap_ns) -- 0: no status
end)

local function counter(message)
    local low, high = FULL, FULL -- there is none
    if message.rtc then
        low = message.rtc % 2 ^ 32 * c10.tick_ns
        low, high = low % 2 ^ 32, floor(message.rtc / 2 ^ 32) * c10.tick_ns + floor(low / 2 ^ 32)
    elseif message.extended_rtc then
        low, high = math.min(message.low, message.high == FULL and FULL - 1 or FULL), message.high
    end
    return be32(high) .. be32(low)
end

return function(message)
    local bytes, common, marks = message.bytes, message.common, 0
    for _, mark in ipairs(tables.marks) do
        if message[mark.name] or common[mark.name] then
            marks = marks + mark.unit
        end
    end
    local timing = common.stamp * tables.timing.stamp.unit + message.basis * tables.timing.time_basis.unit
    local words = bytes:sub(c10.message.size + 1):gsub("(.)(.)", "%2%1")
    return tables.magic .. char(tables.version, timing) .. be16[structure.u16(bytes, AT.flags.offset)]
        .. be16[0] .. be16[common.channel] .. be16[marks] .. be16[#words / 2]
        .. gaps[bytes:byte(AT.gap1.offset + 1)] .. gaps[bytes:byte(AT.gap2.offset + 1)]
        .. counter(message) .. be32(common.precision_ns) .. be32(c10.gap_ns) .. words
end
