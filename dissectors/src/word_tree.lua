-- The tree of a transfer: its format, and every word in bus order with its bits.
local bits = require("bits")
local packet = require("packet")
local roles = require("roles")
local summary = require("summary")
local tables = require("tables")

local DETAIL = tables.detail.members
local TITLES = { command = "Command word", status = "Status word", data = "Data word", stray = "Stray word" }

local word_tree = {}

-- The picture of a word count's bits, as in ".... .... ...0 0010 = ". Wireshark draws those of a masked field
-- itself, but a count of 32 is not the value of its bits.
local count_patterns = bits.memo(function(count)
    local digits = ""
    for bit = 4, 0, -1 do
        digits = digits .. bits.of({ unit = 2 ^ bit, span = 2 }, count) .. (bit == 4 and " " or "")
    end
    return ".... .... ..." .. digits .. " = "
end)

-- For each role, the function that adds a word's item and returns it.
local add_word = {}

function add_word.command(items, root, offset, index, layout)
    local command = index == 0 and layout.first or layout.second
    local item = items:add(root, "cmd", offset, 2, nil, " (" .. summary.command_texts[command] .. ")")
    items:add(item, "rt", offset, 2, nil, command.broadcast and " (Broadcast)")
    items:add(item, "tr", offset, 2, nil, command.tr == 1 and " (Transmit)" or " (Receive)")
    items:add(item, "sa", offset, 2, nil, command.mode and " (Mode command)")
    if command.mode then
        items:add(item, "mode", offset, 2, nil, " (" .. command.mode_title .. ")")
    else
        local count = items:add(item, "wc", offset, 2, command.data_words)
        if items.visible then
            count:prepend_text(count_patterns[command.data_words])
        end
    end
    return item
end

function add_word.status(items, root, offset, _, _, word)
    local item = items:add(root, "status", offset, 2, nil, " (RT " .. bits.of(tables.command.rt, word) .. ")")
    for _, name in ipairs(tables.status_fields) do
        items:add(item, name, offset, 2)
    end
    return item
end

function add_word.data(items, root, offset, index, layout)
    local number = index - layout.data_start + 1
    if number > tables.max_data_words then
        return items:add(root, "data", offset, 2)
    end
    items:add_hidden(root, "data", offset, 2)
    return items:add_data_word(root, number, offset)
end

function add_word.stray(items, root, offset)
    return items:add(root, "stray", offset, 2)
end

local function add_detail(items, item, bytes, detail)
    local function add(name, member, value, remark)
        items:add(item, name, detail.offset + member.offset, member.size, value, remark)
    end
    if detail.unknown then
        add("word.unknown", DETAIL.flags)
    end
    for _, name in ipairs({ "sync", "bus" }) do
        if detail[name] then
            add("word." .. name, DETAIL.flags, detail[name])
        end
    end
    if #detail.faults > 0 then
        items:add_hidden(item, "fault", detail.offset + DETAIL.flags.offset, DETAIL.flags.size, true)
    end
    for _, fault in ipairs(detail.faults) do
        add("fault." .. fault.name, DETAIL.flags)
        if items.visible then
            item:append_text(" [" .. fault.title .. "]")
        end
    end
    for _, name in ipairs({ "manchester_bit", "extra_bits" }) do
        if packet.number(bytes, DETAIL[name], detail.offset) ~= 0 then
            add("word." .. name, DETAIL[name])
        end
    end
    if packet.is_known(bytes, DETAIL.gap_ns, detail.offset) then
        add("word.gap_ns", DETAIL.gap_ns, nil, " ns")
    end
end

local COMMAND_WORDS = {
    { offset = packet.word_offset(0), size = 2 },
    { offset = packet.word_offset(1), size = 2 },
}

local function command_reader(field)
    return function(bytes, word)
        return true, bits.of(field, packet.uint16(bytes, word.offset))
    end
end

local read_rt, read_sa = command_reader(tables.command.rt), command_reader(tables.command.sa)

-- Adds the address and subaddress of the first command that has this T/R bit, if there is one.
local function add_end(items, parent, layout, name, tr)
    for index, command in ipairs({ layout.first, layout.second }) do
        if command.tr == tr then
            items:add_varying(parent, name .. ".rt", COMMAND_WORDS[index], read_rt)
            items:add_varying(parent, name .. ".sa", COMMAND_WORDS[index], read_sa)
            return
        end
    end
end

function word_tree.add_transfer(items, root, message, layout)
    local offset, size = packet.word_offset(0), 2 * layout.commands
    if message.count == 0 then
        offset = 0 -- no item can begin at the end of a packet
    end
    local title = " (" .. tables.format_titles[layout.format] .. ")"
    local format = items:add_derived(root, "format", offset, size, layout.format, title)
    add_end(items, format, layout, "tx", 1)
    add_end(items, format, layout, "rx", 0)
    if layout.first and layout.first.broadcast then
        items:add_derived(root, "broadcast", offset, 2, true)
    end
    if layout.silent_rt then
        items:add_derived(root, "silent_rt", offset, size, layout.silent_rt)
    end
end

function word_tree.add_words(items, root, message, layout, parts)
    local details = parts.detail and message.details
    local wants_every_word = details or parts.word or parts.status or parts.data or parts.stray
    local count = wants_every_word and message.count or layout.commands
    for index = 0, count - 1 do
        local role, offset, item = roles.role(layout, index), packet.word_offset(index), root
        local word = packet.word(message, index)
        if not word then
            item = items:add_label(root, offset, 2, TITLES[role] .. ": not known")
        else
            items:add_hidden(root, "word", offset, 2)
            if parts[role] then
                item = add_word[role](items, root, offset, index, layout, word)
            end
        end
        if details then
            add_detail(items, item, message.bytes, details[index])
        end
    end
end

local function command_shape(command)
    if not command then
        return "-"
    end
    return command.tr .. ":" .. (command.mode and "mode" or command.data_words)
end

-- A text that is equal for messages without tags to which this file adds the same items, with the same given
-- values. The items' texts may differ.
function word_tree.shape(message, layout)
    local shape = {
        layout.format, message.count, command_shape(layout.first), command_shape(layout.second),
        layout.first and layout.first.broadcast and "broadcast" or "-", layout.data_start, layout.data_count,
        layout.opening_status or "-", layout.closing_status or "-", layout.silent_rt or "-",
    }
    return table.concat(shape, " ")
end

return word_tree
