-- Expert items: what is wrong with a transfer, or with the packet that carries it.
local tables = require("tables")

local group, severity = expert.group, expert.severity

local experts = { all = {} }
local by_kind = {}

local function define(kind, title, its_group, its_severity)
    by_kind[kind] = ProtoExpert.new(tables.protocol .. ".expert." .. kind, title, its_group, its_severity)
    experts.all[#experts.all + 1] = by_kind[kind]
end

define("error", "Bus error", group.PROTOCOL, severity.ERROR)
define("fault", "Faulty word", group.PROTOCOL, severity.ERROR)
define("transfer", "Irregular transfer", group.PROTOCOL, severity.WARN)
define("status", "Status flag set", group.RESPONSE_CODE, severity.NOTE)
define("mark", "Marked in the recording", group.SEQUENCE, severity.WARN)
define("foreign", "Not a MIL-STD-1553 packet", group.UNDECODED, severity.WARN)
define("version", "Packet of another version", group.UNDECODED, severity.WARN)
define("truncated", "Packet cut short", group.MALFORMED, severity.ERROR)
define("tag", "Malformed tag", group.MALFORMED, severity.ERROR)

local function entry(kind, text)
    return { expert = by_kind[kind], text = text:sub(1, 1):upper() .. text:sub(2) }
end

function experts.of_problem(kind, text)
    return { entry(kind, text) }
end

-- A list, or nil if nothing is wrong.
function experts.of_transfer(message, layout, notes)
    local list = {}
    local function add(kind, text)
        list[#list + 1] = entry(kind, text)
    end
    for _, note in ipairs(notes) do
        add(note.kind, note.text)
    end
    if layout.format == tables.invalid then
        add("transfer", "None of the ten message formats")
    end
    for _, mark in ipairs(message.marks) do
        add("mark", mark.title)
    end
    for index = 0, (message.details and message.count or 0) - 1 do
        for _, fault in ipairs(message.details[index].faults) do
            add("fault", ("%s (word %d)"):format(fault.title, index + 1))
        end
    end
    if message.bad_tag then
        add("tag", message.bad_tag)
    end
    return #list > 0 and list or nil
end

function experts.add(root, list)
    for index = 1, #list do
        root:add_proto_expert_info(list[index].expert, list[index].text)
    end
end

return experts
