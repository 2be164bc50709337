-- Puts nearly ordered messages into clock order, in bounded memory. See mil1553/io/base/reorder.py.
local before = require("instant").before
local c10 = require("tables").chapter10

local order = {}

-- Whether message `a` comes before `b`. Ties go by channel, then by place in the file.
local function precedes(a, b)
    local x, y = a.clock, b.clock
    if x[1] ~= y[1] then
        return x[1] < y[1]
    elseif x[2] ~= y[2] then
        return x[2] < y[2]
    elseif a.common.channel ~= b.common.channel then
        return a.common.channel < b.common.channel
    end
    return a.number < b.number
end

-- Splits off the messages up to the clock `limit`, if any, and as many more as the memory limit demands.
-- Gives those, in order, and the rest.
function order.release(held, limit)
    local bytes = 0
    for _, message in ipairs(held) do
        bytes = bytes + c10.row_bytes + #message.bytes
    end
    if bytes > c10.max_held_bytes then
        table.sort(held, precedes)
        local excess = bytes - c10.max_held_bytes * 7 / 8 -- with room to spare, so that this is rare
        local forced = held[math.floor(#held * excess / bytes) + 1].clock
        if not (limit and before(forced, limit)) then
            limit = forced
        end
    end
    local due, rest = {}, {}
    for _, message in ipairs(held) do
        local is_due = limit and not before(limit, message.clock)
        local list = is_due and due or rest
        list[#list + 1] = message
    end
    table.sort(due, precedes)
    return due, rest
end

return order
