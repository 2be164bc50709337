-- Finds the messages of a 1553 packet, whole or damaged. See bodies.py and salvage.py.
local c10 = require("tables").chapter10
local structure = require("c10_structure")

local HEAD = c10.message.size
local BLANK = ("\0"):rep(HEAD)
-- The two absolute formats count seconds or hundredths in their upper half.
local SPAN_SECONDS = c10.max_span_ns / 1e9
local SPANS = {
    [c10.ieee_1588_time] = SPAN_SECONDS * 2 ^ 32,
    [c10.chapter_4_time] = SPAN_SECONDS * 100 * 2 ^ 32,
}

local walk = {}

-- The start of each message; nil unless the packet adds up exactly.
function walk.exact(packet)
    local data, body = packet.data, packet.flags.body
    if #data ~= packet.length or packet.data_length < c10.csdw_size then
        return nil
    end
    local starts, at, ending = {}, body + c10.csdw_size, body + packet.data_length
    for index = 1, structure.masked(structure.u32(data, body), c10.message_count) do
        if at + HEAD > ending then
            return nil
        end
        local size = structure.u16(data, at + c10.message.members.size.offset)
        -- Zeros add up as messages of no words. Only a packet's first could have a stamp of zero as well.
        local is_blank = size == 0 and data:sub(at + 1, at + HEAD) == BLANK
        if size % 2 == 1 or is_blank and (index > 1 or packet.rtc ~= 0) then
            return nil
        end
        starts[index], at = at, at + HEAD + size
    end
    return at == ending and starts or nil
end

-- The starts of the messages that can be salvaged from a damaged packet. A message counts only if its length
-- leads to another, or to the end.
function walk.salvage(packet)
    local data, flags = packet.data, packet.flags
    local ending = math.min(flags.body + packet.data_length, #data)

    -- Whether a stamp, given in halves, is near the time in the packet's header.
    local function is_near(low, high)
        if flags.secondary_stamps then
            local at = c10.header.size
            local distance = (high - structure.u32(data, at + 4)) * 2 ^ 32 + (low - structure.u32(data, at))
            return math.abs(distance) <= (SPANS[flags.time_format] or c10.max_span_ns)
        end
        local stamp = high * 2 ^ 32 + low
        local distance = stamp < c10.rtc_modulus and structure.rtc_difference(stamp, packet.rtc)
        return math.abs(distance or stamp - packet.rtc) <= c10.max_span_ns / c10.tick_ns
    end

    -- The end of the message that starts here, if its size and stamp are plausible.
    local function message_end(at)
        if at + HEAD <= ending then
            local low, high, size = structure.message_at(data, at)
            local fits = size % 2 == 0 and size > 0 and size <= c10.most_salvaged_bytes
            return fits and is_near(low, high) and at + HEAD + size
        end
    end

    local function is_last(at)
        return at == ending or packet.ending == structure.CUT and at + HEAD > ending
    end

    local starts, at = {}, flags.body + c10.csdw_size
    while at < ending do
        local next_at = message_end(at)
        if next_at and next_at <= ending and (message_end(next_at) or is_last(next_at)) then
            starts[#starts + 1], at = at, next_at
        elseif packet.ending == structure.CONFIRMED then
            at = at + 2
        else
            break -- bytes may be missing here, and what follows may be another channel's
        end
    end
    return starts
end

return walk
