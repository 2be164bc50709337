-- A time as { seconds, nanoseconds }, since Lua 5.2 has only doubles and they cannot hold nanoseconds whole.
local c10 = require("tables").chapter10

local floor = math.floor
local SECOND = 1000000000
local TICKS = floor(SECOND / c10.tick_ns)

local instant = { SECOND = SECOND, TICKS_PER_SECOND = TICKS }

local function new(seconds, ns)
    local carry = floor(ns / SECOND)
    return { seconds + carry, ns - carry * SECOND }
end
instant.new = new

function instant.of_ticks(ticks, ns)
    local seconds = floor(ticks / TICKS)
    return new(seconds, (ticks - seconds * TICKS) * c10.tick_ns + (ns or 0))
end

function instant.plus(a, b)
    return new(a[1] + b[1], a[2] + b[2])
end

function instant.minus(a, b)
    return new(a[1] - b[1], a[2] - b[2])
end

function instant.before(a, b)
    return a[1] < b[1] or (a[1] == b[1] and a[2] < b[2])
end

function instant.earlier(a, b)
    return instant.before(b, a) and b or a
end

function instant.later(a, b)
    return instant.before(a, b) and b or a
end

return instant
