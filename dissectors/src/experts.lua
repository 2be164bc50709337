-- Expert items, which say what is wrong with a transfer, or with the packet that carries it.
local packet = require("packet")
local shared = require("shared")
local summary = require("summary")
local tables = require("tables")

local group, severity = expert.group, expert.severity

local experts = { all = {}, stand_ins = {} }
local by_kind = {}

local function define(kind, title, its_group, its_severity)
    by_kind[kind] = ProtoExpert.new(tables.protocol .. ".expert." .. kind, title, its_group, its_severity)
    experts.all[#experts.all + 1] = by_kind[kind]
end

define("silent_rt", "No response from a terminal", group.PROTOCOL, severity.ERROR)
define("error", "Error flagged by the monitor", group.PROTOCOL, severity.ERROR)
define("fault", "Faulty word", group.PROTOCOL, severity.ERROR)
define("transfer", "Irregular transfer", group.PROTOCOL, severity.WARN)
define("status", "Status flag set", group.RESPONSE_CODE, severity.NOTE)
define("mark", "Marked in the recording", group.SEQUENCE, severity.WARN)
define("foreign", "Not a MIL-STD-1553 packet", group.UNDECODED, severity.WARN)
define("version", "Packet of another version", group.UNDECODED, severity.WARN)
define("truncated", "Packet cut short", group.MALFORMED, severity.ERROR)
define("tag", "Malformed tag", group.MALFORMED, severity.ERROR)

-- The rule's item takes the place of a general one that says the same. So that filters on the general
-- name still find the packet, a hidden field of that name stands in.
local stand_ins = {}
for index, kind in ipairs({ "error", "fault", "transfer", "status" }) do
    stand_ins[kind] = ProtoField.none(tables.protocol .. ".expert." .. kind, "Reported by a rule")
    experts.stand_ins[index] = stand_ins[kind]
end

local SEVERITIES = { error = severity.ERROR, warning = severity.WARN, note = severity.NOTE }
local RULES = {}
for _, rule in ipairs(tables.rules) do
    RULES[rule.name] = rule
    local title = ("%s (%s)"):format(rule.title, rule.paragraph)
    define(rule.name, title, group.PROTOCOL, SEVERITIES[rule.severity])
end

-- The rules that say what a general item on each topic says, besides any rule of the topic's own name.
local MISCOUNTS = { "too_few_words", "too_many_words", "babble" }
local COVERED_BY = {
    count = MISCOUNTS,
    stray = { "stray_words", "too_many_words", "babble" },
    format = { "stray_words", "broadcast_transmit", "mode_broadcast", "rt_rt_commands" },
    instrumentation = { "instrumentation_bit" },
    broadcast_received = { "broadcast_bit" },
    bus_control_accepted = { "bus_control_bit" },
    message_flag = { "unexplained_flag" },
    format_flag = { "unexplained_flag" },
    no_response_flag = { "unexplained_flag" },
    word_count_flag = { "unexplained_flag", table.unpack(MISCOUNTS) },
    sync_flag = { "invalid_word", "monitor_stub", "inverted_sync" },
    invalid_word_flag = { "invalid_word", "monitor_stub", "parity", "manchester", "bit_count" },
}

-- Whether a finding already says what a general item on this topic would.
local function is_covered(topic, findings)
    for _, rule in ipairs(COVERED_BY[topic] or {}) do
        if findings[rule] then
            return true
        end
    end
    return findings[topic] or findings.is_artefact or findings.collision
end

-- An entry is { kind, text }. Without a text, it is that kind's stand-in.
local function entry(kind, text)
    return shared.list({ kind, text and text:sub(1, 1):upper() .. text:sub(2) })
end

function experts.of_problem(kind, text)
    return { entry(kind, text) }
end

-- The entry for a finding, as in "RT 5: Response time too long, 13.1 µs (4.3.3.8)".
function experts.of_finding(finding)
    local rule = RULES[finding.rule]
    local who = rule.culprit
    if who == "terminal" then
        who = finding.rt and "RT " .. finding.rt or "controller"
    end
    if rule.name == "invalid_word" then
        who = who .. " or the monitor's stub" -- only the whole capture tells which
    end
    local remark = finding.remark and ", " .. finding.remark or ""
    local text = ("%s%s (%s)"):format(rule.title, remark, finding.paragraph or rule.paragraph)
    return entry(rule.name, who == "unknown" and text or who .. ": " .. text)
end

-- The entry for a silent terminal, as in "No response from RT 12 on channel 2".
local function of_silence(message, rt)
    local source = packet.number(message.bytes, tables.header.members.source)
    local place = "channel " .. message.channel
    if source > 0 then
        place = ("source %d %s"):format(source, place)
    end
    return entry("silent_rt", ("%s from RT %d on %s"):format(tables.no_response.title, rt, place))
end

-- The list of entries for a transfer, or nil if nothing is wrong.
function experts.of_transfer(message, layout, notes, findings)
    local list = {}
    local function add(kind, topic, text)
        if stand_ins[kind] and is_covered(topic, findings) then
            list[#list + 1] = entry(kind)
        else
            list[#list + 1] = entry(kind, text)
        end
    end
    for index, finding in ipairs(findings) do
        list[index] = experts.of_finding(finding)
    end
    for _, note in ipairs(notes) do
        if note.topic == "silence" and not is_covered(note.topic, findings) then
            list[#list + 1] = of_silence(message, layout.silent_rt)
            list[#list + 1] = entry(note.kind)
        else
            add(note.kind, note.topic, note.text)
        end
    end
    if layout.format == tables.invalid then
        add("transfer", "format", "None of the ten message formats")
    end
    for _, mark in ipairs(message.marks) do
        add("mark", nil, mark.title)
    end
    for index = 0, (message.details and message.count or 0) - 1 do
        for _, fault in ipairs(message.details[index].faults) do
            add("fault", fault.name, ("%s (%s)"):format(fault.title, summary.word_name(layout, index)))
        end
    end
    if message.bad_tag then
        add("tag", nil, message.bad_tag)
    end
    return #list > 0 and shared.list(list) or nil
end

-- Adds a list of entries to a packet's tree.
function experts.add(root, list)
    for index = 1, #list do
        local kind, text = list[index][1], list[index][2]
        if text then
            root:add_proto_expert_info(by_kind[kind], text)
        elseif root:referenced(stand_ins[kind]) then
            root:add(stand_ins[kind]):set_hidden()
        end
    end
end

return experts
