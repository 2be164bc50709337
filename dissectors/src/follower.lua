-- Follows each recurring message through the packets, which must be given in order.
-- Follows mil1553/traffic/history/, which gives the reasons: change the two together.
--
-- The history of a packet is a table. It has the `name` of its message, and where they apply `interval`,
-- `unchanged_for`, `is_retry`, the `former_data` of changed data, and the number of the message's `previous`
-- packet. A position counts the packets that were given, since a read filter makes numbers repeat.
local tables = require("tables")
local traits = require("traits")

local sub = string.sub
local HISTORY = tables.history
local SECOND = 1e9
local NEVER = 0 -- as a position

local follower = {}

local channels, clock_steps, position
-- What is known of the messages is in lists, by their index. A table for each would burden the collector.
local indexes, message_count -- by name
local last_number, last_data, shortest_ns
local came, changed -- each has lists of the position and the stamp at which that last happened

function follower.start_again()
    channels, clock_steps, position = {}, {}, NEVER
    indexes, message_count, last_number, last_data, shortest_ns = {}, 0, {}, {}, {}
    came, changed = { at = {}, seconds = {}, ns = {} }, { at = {}, seconds = {}, ns = {} }
end

-- Whether the record answers the one before it on its channel, on which the monitor had timed out.
-- Follows mil1553/traffic/artefacts.py.
local function is_reply(packet, time_out, seconds, ns)
    local before = time_out.packet
    if packet.replying_rt ~= before.silent_rt or packet.first_word == before.first_word then
        return false
    elseif packet.follows_lost_data or packet.follows_clock_step then
        return false
    elseif packet.is_doubtful or before.is_doubtful then
        return false
    end
    local elapsed_ns = (seconds - time_out.seconds) * SECOND + (ns - time_out.ns)
    return elapsed_ns >= -HISTORY.slack_ns and elapsed_ns < HISTORY.answer_within_ns
end

-- Whether the packet repeats the transfer that has just failed on its channel.
local function is_retry(packet, failure, seconds, ns)
    local failed, waited_ns = failure.packet, (seconds - failure.seconds) * SECOND + (ns - failure.ns)
    return packet.name == failed.name and waited_ns >= 0 and waited_ns < failed.retry_within_ns
end

-- Notes what a packet tells of its channel. Returns the channel, and whether the packet is a message.
local function note_on_channel(packet, bytes, seconds, ns)
    local channel = channels[packet.channel_key]
    if not channel then
        channel = { source = traits.source(bytes), lost_at = NEVER, lone_at = NEVER, lone_answers = {} }
        channels[packet.channel_key] = channel
    end
    if packet.follows_lost_data then
        channel.lost_at = position
    end
    if packet.follows_clock_step then
        clock_steps[channel.source] = position
    end
    local time_out = channel.time_out
    channel.time_out = packet.silent_rt and { packet = packet, seconds = seconds, ns = ns }
    if time_out and is_reply(packet, time_out, seconds, ns) then
        return channel, false
    elseif packet.lone_answer then
        channel.lone_at, channel.lone_answers[packet.lone_answer] = position, position
    end
    return channel, packet.name ~= nil
end

-- The index of a message that has not come before, or nil if there are too many to follow.
local function add_message(name)
    if message_count == HISTORY.most_messages then
        return nil
    end
    local index = message_count + 1
    indexes[name], message_count = index, index
    last_data[index], shortest_ns[index] = false, HISTORY.longest_compared_ns
    came.at[index], changed.at[index], changed.seconds[index], changed.ns[index] = NEVER, NEVER, 0, 0
    return index
end

-- Notes that a message `came` or `changed` in this packet. Nothing is measured from a doubtful stamp.
local function note_event(event, index, packet, seconds, ns)
    event.at[index] = packet.is_doubtful and NEVER or position
    event.seconds[index], event.ns[index] = seconds, ns
end

-- The nanoseconds from when a message last `came` or `changed` to this packet, or nil if they are not known.
local function time_since(event, index, packet, channel, seconds, ns)
    local at = event.at[index]
    if at == NEVER or packet.is_doubtful or at < channel.lost_at then
        return nil
    elseif at < (clock_steps[channel.source] or NEVER) then
        return nil
    end
    local time_ns = (seconds - event.seconds[index]) * SECOND + (ns - event.ns[index])
    return time_ns >= 0 and time_ns or nil
end

-- Whether the monitor may have missed the message's command within this interval. That takes an answer with
-- no command that fits the message, and time enough.
local function may_be_missed(index, interval_ns, channel, bytes)
    local came_at, shortest = came.at[index], shortest_ns[index]
    if channel.lone_at <= came_at then
        return false
    elseif shortest < HISTORY.longest_compared_ns and interval_ns <= HISTORY.room_for_missed * shortest then
        return false
    end
    for _, key in ipairs(traits.fitting_answers(bytes)) do
        if (channel.lone_answers[key] or NEVER) > came_at then
            return true
        end
    end
    return false
end

local function time_arrival(history, index, packet, channel, bytes, seconds, ns)
    local interval_ns = time_since(came, index, packet, channel, seconds, ns)
    if interval_ns then
        if not may_be_missed(index, interval_ns, channel, bytes) then
            history.interval = interval_ns / SECOND
        end
        if interval_ns < shortest_ns[index] then
            shortest_ns[index] = interval_ns
        end
    end
    note_event(came, index, packet, seconds, ns)
end

local function compare_data(history, index, packet, channel, bytes, seconds, ns)
    local data, former = sub(bytes, packet.data_from, packet.data_to), last_data[index]
    if data ~= former then
        last_data[index] = data
        if former then
            history.former_data = former
            note_event(changed, index, packet, seconds, ns)
        end
    end
    local unchanged_ns = time_since(changed, index, packet, channel, seconds, ns)
    if unchanged_ns then
        history.unchanged_for = unchanged_ns / SECOND
    end
end

-- Takes the next packet, and returns its history; nil if it is no message.
function follower.follow(number, seconds, ns, bytes, conclusion)
    position = position + 1
    local packet = traits.of(bytes, conclusion)
    local channel, is_message = note_on_channel(packet, bytes, seconds, ns)
    if not is_message then
        return nil
    end
    local failure = channel.failure
    channel.failure = packet.retry_within_ns and { packet = packet, seconds = seconds, ns = ns }
    local index = indexes[packet.name] or add_message(packet.name)
    if not index then
        return { name = packet.name }
    end

    local history = { name = packet.name, previous = last_number[index] }
    last_number[index] = number
    if failure and is_retry(packet, failure, seconds, ns) then
        history.is_retry = true
    else
        time_arrival(history, index, packet, channel, bytes, seconds, ns)
    end
    if packet.data_from then
        compare_data(history, index, packet, channel, bytes, seconds, ns)
    end
    return history
end

return follower
