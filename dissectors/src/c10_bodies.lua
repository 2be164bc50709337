-- Decodes a group of 1553 packets to messages, with their marks and clocks. See bodies.py.
local c10 = require("tables").chapter10
local instant = require("instant")
local structure = require("c10_structure")
local walk = require("c10_walk")

local floor, TICK = math.floor, c10.tick_ns

local Decoder = {}
Decoder.__index = Decoder

function Decoder.new(calendar)
    return setmetatable({ calendar = calendar, sequence = {}, incomplete = {}, count = 0 }, Decoder)
end

function Decoder:forget_sequence()
    self.sequence = {}
end

-- Whether data was lost on the packet's channel before it. Call it for every packet, in order.
function Decoder:follows_loss(packet, adds_up, has_messages)
    local channel, overflow = packet.channel, packet.flags.overflow
    local last = self.sequence[channel]
    -- Some writers never advance the number.
    local skips_number = last and (packet.sequence - last) % 256 > 1
    local lost = overflow or self.incomplete[channel] or skips_number
    self.sequence[channel] = packet.sequence
    -- With no message to bear the mark of an overflow, the next packet must.
    self.incomplete[channel] = not adds_up or (overflow and not has_messages)
    return lost
end

-- The values and marks that the messages of one packet share.
local function common_to(packet, adds_up)
    local flags, size = packet.flags, math.max(packet.flags.checksum_size, 1)
    local unchecked = packet.ending == structure.DOUBTFUL and flags.checksum_size == 0
    return {
        channel = packet.channel,
        stamp = c10.time_tags[floor(structure.u32(packet.data, flags.body) / 2 ^ c10.time_tag_shift) + 1],
        precision_ns = flags.secondary_stamps and (c10.precisions_ns[flags.time_format] or 0) or TICK,
        bad_checksum = structure.checksum_holds(packet, packet.length - packet.length % size) == false,
        salvaged = unchecked or (not adds_up and packet.ending ~= structure.CUT),
        counter_sync_error = flags.rtc_sync_error,
    }
end

-- Sets `clock`, and `rtc` or `extended_rtc`. An absolute stamp is listed under its format instead.
local function read_stamp(message, packet, low, high, absolute)
    local ticks, time_format = packet.ticks, packet.flags.time_format
    if not packet.flags.secondary_stamps then
        message.rtc = (high * 2 ^ 32 % c10.rtc_modulus) + low
        local distance = structure.rtc_difference(message.rtc, ticks)
        message.clock = instant.of_ticks(ticks + distance)
        message.time_doubtful = math.abs(distance) > c10.max_span_ns / TICK or nil
    elseif time_format == c10.extended_rtc then
        local lower = high % TICK * 2 ^ 32 + low -- a long division, to stay exact
        local rtc = floor(high / TICK) * 2 ^ 32 % c10.rtc_modulus + floor(lower / TICK)
        message.clock = instant.of_ticks(ticks + structure.rtc_difference(rtc, ticks), lower % TICK)
        message.extended_rtc, message.low, message.high = true, low, high
    elseif absolute[time_format] then
        message.ticks, message.low, message.high = ticks, low, high
        table.insert(absolute[time_format], message)
    else
        message.rtc, message.clock = ticks % c10.rtc_modulus, instant.of_ticks(ticks)
    end
end

-- Marks each stamp that is far from both its neighbours, in a damaged packet whose messages are the last
-- `count`. The header's own counter stands in for a neighbour at both ends.
local function mark_wild_stamps(messages, count, packet)
    local before, slack = #messages - count, c10.packet_span_ns / TICK
    local function distance(index)
        local message = index >= 1 and messages[before + index]
        return message and structure.rtc_difference(message.rtc, packet.ticks) or 0
    end
    for index = 1, count do
        local own, left, right = distance(index), distance(index - 1), distance(index + 1)
        if own < math.min(left, right) - slack or own > math.max(left, right) + slack then
            messages[before + index].time_doubtful = true
        end
    end
end

-- Dates the messages that have absolute stamps, and places them among the others.
function Decoder:place_absolute(absolute, timeline)
    for _, time_format in ipairs({ c10.chapter_4_time, c10.ieee_1588_time }) do
        local stamped = absolute[time_format]
        if #stamped > 0 then
            local times, basis = self.calendar:absolute(stamped, time_format)
            for index, message in ipairs(stamped) do
                message.time, message.basis = times[index], basis
            end
            timeline:place(stamped)
        end
    end
end

-- Returns the messages of these packets in file order, and a list of the first message of each packet.
function Decoder:decode(packets, timeline)
    local messages, firsts = {}, {}
    local absolute = { [c10.chapter_4_time] = {}, [c10.ieee_1588_time] = {} }
    for _, packet in ipairs(packets) do
        local starts = walk.exact(packet)
        local adds_up = starts ~= nil
        starts = starts or walk.salvage(packet)
        local lost = self:follows_loss(packet, adds_up, #starts > 0)
        local common = #starts > 0 and common_to(packet, adds_up)
        for index, at in ipairs(starts) do
            local low, high, size = structure.message_at(packet.data, at)
            self.count = self.count + 1
            local bytes = packet.data:sub(at + 1, at + c10.message.size + size)
            local message = { common = common, number = self.count, bytes = bytes }
            read_stamp(message, packet, low, high, absolute)
            messages[#messages + 1] = message
            if index == 1 then
                firsts[#firsts + 1], message.data_lost = message, lost
            end
        end
        if common and (common.bad_checksum or common.salvaged) and not packet.flags.secondary_stamps then
            mark_wild_stamps(messages, #starts, packet)
        end
    end
    self:place_absolute(absolute, timeline)
    return messages, firsts
end

return Decoder
