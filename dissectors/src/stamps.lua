-- The stamps of packets as seconds and nanoseconds, such that the time between two is exact.
--
-- Wireshark gives Lua times only as doubles. In one, a date is good to a quarter of a microsecond, but a span
-- of a few weeks is exact. So a stamp is an origin plus the time since the first packet or time reference.
-- The origin may be a little off, but alike for all packets. Where the reference changes or is far away, the
-- time since the packet before bridges the step.
--
-- The field frame.time is exact, but reading it would make Wireshark build a tree for every packet of every
-- capture, and there is none in the first of tshark's two passes.
local abs, modf = math.abs, math.modf

local SECOND = 1e9
local LONGEST_EXACT_SECONDS = 2 ^ 21
local DATE_ERROR_SECONDS = 1e-6 -- more than two dates can be off together

local stamps = {}

local origin_seconds, origin_ns, last_number, last_seconds, last_ns

function stamps.start_again()
    origin_seconds, origin_ns, last_number = nil, nil, nil
end

-- A stamp with a number of seconds added to it.
local function after(seconds, ns, span)
    local whole, fraction = modf(span)
    return seconds + whole, ns + math.floor(fraction * SECOND + 0.5)
end

-- The stamp of a packet that is a time reference, is far from it, or does not follow one of ours.
local function bridged(pinfo, follows, is_near, relative)
    if follows then
        local seconds, ns = after(last_seconds, last_ns, pinfo.delta_ts)
        if is_near then
            origin_seconds, origin_ns = after(seconds, ns, -relative)
        end
        return seconds, ns
    elseif not is_near then
        return after(0, 0, pinfo.abs_ts)
    end
    local origin = pinfo.abs_ts - relative
    if not origin_seconds or abs(origin - origin_seconds - origin_ns / SECOND) > DATE_ERROR_SECONDS then
        origin_seconds, origin_ns = after(0, 0, origin)
    end
    return after(origin_seconds, origin_ns, relative)
end

-- The stamp of the packet with this number. Packets must be given in order. The nanoseconds may exceed a
-- second.
function stamps.of(pinfo, number)
    local relative, follows = pinfo.rel_ts, number - 1 == last_number
    local is_near = -LONGEST_EXACT_SECONDS < relative and relative < LONGEST_EXACT_SECONDS
    if follows and is_near and relative ~= 0 and origin_seconds then
        local ns = relative * SECOND + 0.5
        last_seconds, last_ns = origin_seconds, origin_ns + (ns - ns % 1)
    else
        last_seconds, last_ns = bridged(pinfo, follows, is_near, relative)
    end
    last_number = number
    return last_seconds, last_ns
end

return stamps
