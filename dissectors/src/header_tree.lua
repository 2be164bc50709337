-- The part of the tree that shows a packet's header: the monitor's notes on the message.
local answers = require("answers")
local bits = require("bits")
local packet = require("packet")
local tables = require("tables")

local MEMBERS = tables.header.members

local header_tree = {}

local function add(items, parent, name, member, value, remark)
    return items:add(parent, name, member.offset, member.size, value, remark)
end

local function is_positive(bytes, member)
    return packet.number(bytes, member) > 0
end

local function read_response_time(bytes, gap)
    local time = answers.response_time(bytes, gap.offset + 1)
    return time ~= nil, time and time / 1000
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
    items:add_varying(parent, "counter_ns", MEMBERS.counter_ns, packet.is_known)
    items:add_varying(parent, "precision_ns", MEMBERS.precision_ns, is_positive, " ns")
    items:add_varying(parent, "gap_precision_ns", MEMBERS.gap_precision_ns, is_positive, " ns")
end

function header_tree.add(items, root, message)
    add_recording(items, root, message)
    add(items, root, "channel", MEMBERS.channel)
    add(items, root, "bus", MEMBERS.flags, tables.buses[message.flags.bus and 1 or 0])
    items:add_varying(root, "response_time", MEMBERS.gap1_ns, read_response_time, " µs")
    items:add_varying(root, "response_time", MEMBERS.gap2_ns, read_response_time, " µs (second status word)")
end

-- A text that is equal for messages to which header_tree.add adds the same items, with the same given values.
function header_tree.shape(message)
    local bytes = message.bytes
    local timing, flags = packet.number(bytes, MEMBERS.timing), packet.number(bytes, MEMBERS.flags)
    return ("%d %d %d"):format(timing, flags, packet.number(bytes, MEMBERS.marks))
end

function header_tree.add_tags(items, root, message)
    for _, tag in ipairs(message.tags) do
        add(items, root, "tag", tag, tag.type)
    end
end

return header_tree
