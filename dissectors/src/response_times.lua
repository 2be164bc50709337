-- The rules on response times (4.3.3.8, 30.9), which differ from one packet of a kind to the next.
local answers = require("answers")
local experts = require("experts")
local packet = require("packet")
local tables = require("tables")

local response_time = answers.response_time
local PRECISION = tables.header.members.gap_precision_ns
local RT_RT = tables.rt_rt

local response_times = {}

local limits_by_key = {} -- a few for each terminal address

-- The limits on these answers' response times, as a chain linked by `next`, or nil. Equal chains are shared,
-- so that little is kept for each kind of transfer.
function response_times.limits(timed)
    local chain
    for index = #timed, 1, -1 do
        local answer = timed[index]
        local least, most = table.unpack(answer.edition.response_ns)
        local all = { answer.gap_at, least, most, answer.rt, answer.accepted_by or "-", chain and chain.key }
        local key = table.concat(all, " ")
        limits_by_key[key] = limits_by_key[key]
            or { key = key, gap_at = answer.gap_at, least = least, most = most, rt = answer.rt, next = chain }
        chain = limits_by_key[key]
        chain.accepted_by = answer.accepted_by
    end
    return chain
end

local function report(root, rule, rt, time)
    local finding = { rule = rule, rt = rt, remark = ("%g µs"):format(time / 1000) }
    experts.add(root, { experts.of_finding(finding) })
end

-- Adds an expert item for each response time that is outside its limit by the precision of its measurement.
function response_times.judge(root, bytes, limits)
    repeat
        local time = response_time(bytes, limits.gap_at)
        if time and (time > limits.most or time < limits.least) then
            local precision = packet.number(bytes, PRECISION)
            if time - precision >= limits.most then
                report(root, "late_response", limits.rt, time)
            elseif time + precision <= limits.least then
                report(root, "early_response", limits.rt, time)
            end
            local latest = RT_RT.latest_response_ns
            if limits.accepted_by and time > latest and time - precision >= latest then
                report(root, "late_data_accepted", limits.accepted_by, time + RT_RT.words_ns)
            end
        end
        limits = limits.next
    until not limits
end

return response_times
