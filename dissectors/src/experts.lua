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

function experts.add(item, kind, text)
    item:add_proto_expert_info(by_kind[kind], text:sub(1, 1):upper() .. text:sub(2))
end

function experts.add_all(root, message, layout, notes)
    for index = 1, #notes do
        experts.add(root, notes[index].kind, notes[index].text)
    end
    if layout.format == tables.invalid then
        experts.add(root, "transfer", "None of the ten message formats")
    end
    for index = 1, #message.marks do
        experts.add(root, "mark", message.marks[index].title)
    end
    for index = 0, (message.details and message.count or 0) - 1 do
        for _, fault in ipairs(message.details[index].faults) do
            experts.add(root, "fault", ("%s (word %d)"):format(fault.title, index + 1))
        end
    end
    if message.bad_tag then
        experts.add(root, "tag", message.bad_tag)
    end
end

return experts
