-- Keeps to one time channel, unwraps the counter, and tells a reset from a late packet. See runs.py.
local Calendar = require("c10_calendar")
local c10 = require("tables").chapter10
local difference = require("c10_structure").rtc_difference

local WINDOW = c10.window_ticks

-- A channel with no time source gives way to one that has one.
local function is_better(packet, chosen)
    return Calendar.has_no_source(chosen) and not Calendar.has_no_source(packet)
end

-- `take(packet)` gets each time or 1553 packet with its `ticks`, and `restart()` is called between two runs.
-- Gives the function to call with each packet, and with nil at the end.
return function(take, restart)
    local chosen, front, previous, last_time, time_channel
    local latest, late, late_bytes, after_setup = {}, {}, 0, false

    local function take_late()
        for _, held in ipairs(late) do
            take(held)
            latest[held.channel] = held.ticks
        end
        late, late_bytes = {}, 0
    end

    return function(packet)
        if not packet then
            return take_late()
        elseif packet.data_type == c10.tmats then
            chosen, after_setup = nil, true
            return
        end
        local is_bus = packet.data_type == c10.mil_std_1553
        local is_time = not is_bus and not Calendar.is_marked_invalid(packet)
        if is_time then
            local is_alive = chosen and math.abs(difference(packet.rtc, chosen.rtc)) < c10.silence_ticks
            if is_alive and packet.channel ~= chosen.channel and not is_better(packet, chosen) then
                return
            end
            chosen = packet
        end
        front, previous = front or packet.rtc, previous or packet.rtc
        local ticks, restarts = front + difference(packet.rtc, front), false
        packet.ticks = ticks
        if is_bus then
            if ticks < front - WINDOW and (#late > 0 or ticks < (latest[packet.channel] or front)) then
                local patience = last_time and c10.patience_with_time_packets or c10.patience
                late_bytes = late_bytes + #packet.data
                if #late + 1 < patience and late_bytes < c10.most_late_bytes and not after_setup then
                    late[#late + 1] = packet
                    return
                end
                restarts, last_time = true, nil
            end
            after_setup, latest[packet.channel] = false, ticks
        elseif is_time then
            if last_time then
                local follows = last_time < ticks and ticks <= front + 2 * WINDOW
                local slack = packet.channel == time_channel and 0 or WINDOW -- another channel took over
                restarts = ticks < last_time - slack or after_setup and not follows
            end
            after_setup, last_time, time_channel = false, ticks, packet.channel
        end
        if restarts or ticks > c10.longest_run_ticks then
            restart()
            last_time = last_time == ticks and packet.rtc or nil
            ticks, packet.ticks = packet.rtc, packet.rtc
            for _, held in ipairs(late) do
                held.ticks = ticks + difference(held.rtc, ticks)
            end
            front, previous, latest = ticks, ticks, {}
        end
        take_late()
        if ticks > front and previous > front then
            front = math.min(ticks, previous)
        end
        previous = ticks
        take(packet)
    end
end
