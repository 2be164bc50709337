-- The tree of what the monitor noted about a message.
local bits = require("bits")
local packet = require("packet")
local tables = require("tables")

local MEMBERS = tables.header.members

local header_tree = {}

local function add(items, parent, name, member, value, remark)
    return items:add(parent, name, member.offset, member.size, value, remark)
end

local function add_timing(items, parent, message, name, choices)
    local choice = choices[bits.of(tables.timing[name], packet.number(message.bytes, MEMBERS.timing))]
    add(items, parent, name, MEMBERS.timing, choice.name, choice.title and " (" .. choice.title .. ")")
end

local function add_flags(items, parent, message)
    local member = MEMBERS.flags
    local flags = add(items, parent, "flags", member)
    if message.flags.rt_rt then
        add(items, flags, "rt_rt", member)
    end
    if #message.errors > 0 then
        items:add_hidden(flags, "error", member.offset, member.size, true)
    end
    for _, field in ipairs(message.errors) do
        add(items, flags, "error." .. field.name, member)
    end
end

local function add_recording(items, root, message)
    local bytes = message.bytes
    local parent = items:add_label(root, 0, tables.header.size, "Recording")
    add(items, parent, "version", MEMBERS.version)
    add_timing(items, parent, message, "stamp", tables.stamps)
    add_timing(items, parent, message, "time_basis", tables.time_bases)
    add_flags(items, parent, message)
    add(items, parent, "source", MEMBERS.source)
    local marks = add(items, parent, "marks", MEMBERS.marks)
    for _, field in ipairs(message.marks) do
        add(items, marks, "mark." .. field.name, MEMBERS.marks)
    end
    add(items, parent, "word_count", MEMBERS.word_count)
    if packet.is_known(bytes, MEMBERS.counter_ns) then
        add(items, parent, "counter_ns", MEMBERS.counter_ns)
    end
    for _, name in ipairs({ "precision_ns", "gap_precision_ns" }) do
        if packet.number(bytes, MEMBERS[name]) > 0 then
            add(items, parent, name, MEMBERS[name], nil, " ns")
        end
    end
end

function header_tree.add(items, root, message)
    add_recording(items, root, message)
    add(items, root, "channel", MEMBERS.channel)
    add(items, root, "bus", MEMBERS.flags, tables.buses[message.flags.bus and 1 or 0])
    for _, gap in ipairs({ MEMBERS.gap1_ns, MEMBERS.gap2_ns }) do
        if packet.is_known(message.bytes, gap) then
            local unit = gap == MEMBERS.gap2_ns and " µs (second status word)" or " µs"
            add(items, root, "response_time", gap, packet.number(message.bytes, gap) / 1000, unit)
        end
    end
end

function header_tree.add_tags(items, root, message)
    for _, tag in ipairs(message.tags) do
        add(items, root, "tag", tag, tag.type)
    end
end

return header_tree
