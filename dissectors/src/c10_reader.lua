-- Turns a recording's packets into dated messages in time order. See reader.py.
local Calendar = require("c10_calendar")
local Decoder = require("c10_bodies")
local Timeline = require("c10_timeline")
local c10 = require("tables").chapter10
local instant = require("instant")
local structure = require("c10_structure")
local order = require("c10_order")
local runs = require("c10_runs")

local RANKS, WINDOW, FOREVER = c10.ranks, instant.of_ticks(c10.window_ticks), { math.huge, 0 }
local MANY_MESSAGES = 200000

-- Gives a function that returns the next message, or nil at the end.
return function(next_packet, year)
    local calendar, doubtful_calendar = Calendar.new(year), Calendar.new(year)
    local sourceless_calendar = Calendar.new(year)
    local decoder, timeline = Decoder.new(calendar), Timeline.new()
    local group, group_bytes = {}, 0 -- the 1553 packets that are still to be decoded
    local held = {} -- the messages that wait for their turn in time order
    local recent = {} -- the clocks of the latest packets' first messages
    local ready, given, count = {}, 0, 0 -- the dated messages, of which the first `given` have been returned
    local ended = false

    -- Decodes the group, and dates the messages up to the clock `limit`; by default, those that no later
    -- packet can precede.
    local function end_group(limit)
        if #held > MANY_MESSAGES then
            collectgarbage() -- left alone, Lua lets its memory double first
        end
        local messages, firsts = decoder:decode(group, timeline)
        group, group_bytes = {}, 0
        for _, message in ipairs(messages) do
            held[#held + 1] = message
        end
        for _, message in ipairs(firsts) do
            recent[#recent + 1] = message.clock
            if #recent > c10.recent_packets then
                table.remove(recent, 1)
            end
        end
        if not limit and #recent > 0 and timeline:can_date() then
            -- The earliest of several packets, so that a wild stamp does not move the window.
            limit = FOREVER
            for _, clock in ipairs(recent) do
                limit = instant.earlier(limit, instant.minus(clock, WINDOW))
            end
        end
        messages, held = order.release(held, limit)
        if #messages > 0 then
            timeline:date(messages)
        end
        for _, message in ipairs(messages) do
            count = count + 1
            ready[count] = message
        end
    end

    local function end_run()
        end_group(FOREVER)
        decoder:forget_sequence()
        timeline, recent = Timeline.new(timeline), {}
    end

    local last_time_packet, follows_unusable
    -- Ties the counter to a time packet's time. Each rank of time packet keeps its own calendar.
    local function take_time(packet)
        local rank, its_calendar, follows_loss = RANKS.time_packet, calendar, false
        if structure.checksum_holds(packet) == false or packet.ending == structure.DOUBTFUL then
            rank, its_calendar = RANKS.damaged_time_packet, doubtful_calendar
        elseif not structure.is_blank(packet) then
            local last = last_time_packet or packet
            follows_loss = last.channel == packet.channel and (packet.sequence - last.sequence) % 256 > 1
            last_time_packet = packet
            if Calendar.has_no_source(packet) then
                rank, its_calendar = RANKS.sourceless_time_packet, sourceless_calendar
                follows_unusable = follows_unusable or timeline.rank == RANKS.time_packet
            end
        end
        if timeline:wants(rank, packet.ticks) then
            local time, basis = its_calendar:time_packet(packet)
            timeline:tie(rank, packet.ticks, follows_loss or follows_unusable, time, basis)
            follows_unusable = not time -- a packet that gives no time is as good as lost
        end
    end

    local function take_messages(packet)
        if packet.flags.has_secondary and timeline:wants(RANKS.secondary_header, packet.ticks) then
            timeline:tie(RANKS.secondary_header, packet.ticks, false, calendar:secondary_header(packet))
        end
        group[#group + 1] = packet
        group_bytes = group_bytes + #packet.data + c10.packet_cost
        if group_bytes >= c10.group_bytes then
            end_group()
        end
    end

    local function take(packet)
        if packet.data_type == c10.mil_std_1553 then
            take_messages(packet)
        else
            take_time(packet)
        end
        if timeline:is_full() then
            end_group(FOREVER)
            timeline:forget()
        end
    end

    local feed = runs(take, end_run)
    return function()
        while given == count do
            if ended then
                return nil
            end
            ready, given, count = {}, 0, 0
            local packet = next_packet()
            feed(packet)
            if not packet then
                ended = true
                end_run()
            end
        end
        given = given + 1
        local message = ready[given]
        ready[given] = false
        return message
    end
end
