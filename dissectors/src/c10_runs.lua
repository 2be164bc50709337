-- Splits a recording into runs, in each of which the counter goes on without a reset. Keeps to one time
-- channel, unwraps the counter, and tells a reset from a late packet. See runs.py.
local Calendar = require("c10_calendar")
local c10 = require("tables").chapter10
local difference = require("c10_structure").rtc_difference

local WINDOW = c10.window_ticks

-- Whether a time packet's channel replaces the chosen one, because only it has a time source.
local function takes_over(packet, chosen)
    return Calendar.has_no_source(chosen) and not Calendar.has_no_source(packet)
end

-- `take(packet)` gets each time or 1553 packet with its `ticks`, and `restart()` is called between two runs.
-- Gives the function to call with each packet, and with nil at the end.
return function(take, restart)
    local chosen -- the latest packet of the time channel in use
    local front, previous -- the ticks that two packets in a row have reached, and those of the last packet
    local last_time, time_channel -- the ticks and the channel of this run's last time packet
    local latest = {} -- the ticks of each channel's last 1553 packet
    local late, late_bytes = {}, 0 -- packets that are held back, since they may be the start of a new run
    local after_setup = false -- whether the last packet was a setup record (TMATS)

    local function take_late()
        for _, held in ipairs(late) do
            take(held)
            latest[held.channel] = held.ticks
        end
        late, late_bytes = {}, 0
    end

    local function is_on_other_time_channel(packet)
        local is_alive = chosen and math.abs(difference(packet.rtc, chosen.rtc)) < c10.silence_ticks
        return is_alive and packet.channel ~= chosen.channel and not takes_over(packet, chosen)
    end

    local function is_late(packet)
        local goes_back = #late > 0 or packet.ticks < (latest[packet.channel] or front)
        return goes_back and packet.ticks < front - WINDOW
    end

    -- Holds a late 1553 packet back. Returns false instead if so many have come that the counter was reset.
    local function hold(packet)
        local patience = last_time and c10.patience_with_time_packets or c10.patience
        late_bytes = late_bytes + #packet.data
        if #late + 1 >= patience or late_bytes >= c10.most_late_bytes or after_setup then
            return false
        end
        late[#late + 1] = packet
        return true
    end

    local function time_packet_shows_reset(packet)
        if not last_time then
            return false
        end
        local follows = last_time < packet.ticks and packet.ticks <= front + 2 * WINDOW
        local slack = packet.channel == time_channel and 0 or WINDOW -- another channel took over
        return packet.ticks < last_time - slack or (after_setup and not follows)
    end

    local function begin_run(packet)
        restart()
        last_time = last_time == packet.ticks and packet.rtc or nil
        packet.ticks = packet.rtc
        for _, held in ipairs(late) do
            held.ticks = packet.ticks + difference(held.rtc, packet.ticks)
        end
        front, previous, latest = packet.ticks, packet.ticks, {}
    end

    return function(packet)
        if not packet then
            return take_late()
        elseif packet.data_type == c10.tmats then
            chosen = nil
            after_setup = true
            return
        end
        local is_bus = packet.data_type == c10.mil_std_1553
        local is_time = not is_bus and not Calendar.is_marked_invalid(packet)
        if is_time then
            if is_on_other_time_channel(packet) then
                return
            end
            chosen = packet
        end
        front, previous = front or packet.rtc, previous or packet.rtc
        packet.ticks = front + difference(packet.rtc, front)
        local is_reset = false
        if is_bus then
            if is_late(packet) then
                if hold(packet) then
                    return
                end
                is_reset = true
                last_time = nil
            end
            after_setup = false
            latest[packet.channel] = packet.ticks
        elseif is_time then
            is_reset = time_packet_shows_reset(packet)
            after_setup = false
            last_time, time_channel = packet.ticks, packet.channel
        end
        if is_reset or packet.ticks > c10.longest_run_ticks then
            begin_run(packet)
        end
        take_late()
        if packet.ticks > front and previous > front then
            front = math.min(packet.ticks, previous)
        end
        previous = packet.ticks
        take(packet)
    end
end
