-- The rules on response times (4.3.3.8), which differ from one packet of a kind to the next.
local answers = require("answers")
local experts = require("experts")
local packet = require("packet")
local tables = require("tables")

local response_time = answers.response_time
local PRECISION = tables.header.members.gap_precision_ns

local response_times = {}

local limits_by_key = {} -- a few for each terminal address

-- The limits on these answers' response times, as a chain linked by `next`, or nil. Equal chains are shared,
-- so that little is kept for each kind of transfer.
function response_times.limits(timed)
    local chain
    for index = #timed, 1, -1 do
        local answer = timed[index]
        local least, most = table.unpack(answer.edition.response_ns)
        local key = table.concat({ answer.gap_at, least, most, answer.rt, chain and chain.key }, " ")
        limits_by_key[key] = limits_by_key[key]
            or { key = key, gap_at = answer.gap_at, least = least, most = most, rt = answer.rt, next = chain }
        chain = limits_by_key[key]
    end
    return chain
end

-- Adds an expert item for each response time that is outside its limit by the precision of its measurement.
function response_times.judge(root, bytes, limits)
    repeat
        local time = response_time(bytes, limits.gap_at)
        if time and (time > limits.most or time < limits.least) then
            local precision = packet.number(bytes, PRECISION)
            local rule
            if time - precision >= limits.most then
                rule = "late_response"
            elseif time + precision <= limits.least then
                rule = "early_response"
            end
            if rule then
                local finding = { rule = rule, rt = limits.rt, remark = ("%g µs"):format(time / 1000) }
                experts.add(root, { experts.of_finding(finding) })
            end
        end
        limits = limits.next
    until not limits
end

return response_times
