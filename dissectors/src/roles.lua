-- The classifier: which word of a transfer is a command, a status or data, however broken the transfer.
-- Follows mil1553/protocol/roles.py, which gives the reasons: change the two together.
-- It looks at no word needlessly, since each look splits a kind of transfer in two (conclusions.lua).
local bits = require("bits")
local editions = require("editions")
local formats = require("formats")
local packet = require("packet")
local tables = require("tables")

local word_at, read_command, sequence_of = packet.word, editions.read_command, formats.sequence_of
local INVALID, RT = tables.invalid, tables.command.rt
local COMMAND_SYNC, DATA_SYNC = tables.command_sync, tables.data_sync
local ANY_TRANSMIT_COMMAND = { tr = 1, data_words = 1, broadcast = false }
local NOTHING_DUE = { format = INVALID }

local roles = {}

local function is_from(word, rt)
    return word ~= nil and bits.of(RT, word) == rt
end

-- Whether a status word leaves clear the bits that a conforming terminal never sets.
local function conforms(word)
    for _, field in ipairs(tables.status_zeros) do
        if not word or bits.of(field, word) ~= 0 then
            return false
        end
    end
    return true
end

roles.conforms = conforms

local function sync_at(message, index)
    local _, sync = word_at(message, index)
    return sync
end

-- Whether the message is as long as an RT-to-RT transfer that begins with this command would be.
local function has_rt_to_rt_length(message, first)
    local due = sequence_of(first, ANY_TRANSMIT_COMMAND)
    local length = due.commands + due.statuses + first.data_words
    if due.closing_status and message.flags.no_response then
        length = length - 1
    end
    return due.format ~= INVALID and message.count == length
end

-- The second command if the transfer is RT-to-RT, or else nil.
local function transmit_command(message, first)
    local is_flagged = message.flags.rt_rt
    local has_its_length = has_rt_to_rt_length(message, first)
    if not (has_its_length or is_flagged or message.details) then
        return nil
    end
    local word, sync = word_at(message, 1)
    if not word or sync == DATA_SYNC or not (is_flagged or sync or has_its_length) then
        return nil
    end
    local second = read_command(word, message.channel)
    if is_flagged then
        return second
    elseif sequence_of(first, second).format == INVALID then
        return nil
    end
    local is_pair
    if sync then
        is_pair = message.count > 2 or second.rt ~= first.rt
    else
        is_pair = first.data_words == second.data_words and is_from(word_at(message, 2), second.rt)
    end
    return is_pair and second or nil
end

-- Whether the word at this index, which follows the commands, is the transmitter's status.
local function is_opening_status(message, index, first, second)
    local word, sync = word_at(message, index)
    if sync then
        return sync == COMMAND_SYNC
    end
    return second or not message.flags.no_response or is_from(word, first.rt)
end

-- Whether the last word is the receiver's status. `spare` counts the words beyond the data asked for.
local function is_closing_status(message, receiver, spare)
    local flags = message.flags
    if spare ~= 1 and (receiver.broadcast or flags.no_response) and not message.details then
        return false
    end
    local word, sync = word_at(message, message.count - 1)
    if sync then
        return sync == COMMAND_SYNC
    end
    if receiver.broadcast then
        return spare == 1 and conforms(word) and not (is_from(word, 0) or is_from(word, tables.broadcast))
    end
    local count_fits = spare == 1 and not flags.word_count
    if flags.no_response then
        return count_fits and conforms(word) and is_from(word, receiver.rt)
    end
    if receiver.rt == 0 and spare == 0 and not flags.word_count then
        return false
    end
    return count_fits or (conforms(word) and is_from(word, receiver.rt))
end

-- The index of the receiver's status among the words from `start` on, or nil.
local function find_closing_status(message, start, receiver, asked)
    local last = message.count - 1
    if message.details then
        for index = start, last do
            if sync_at(message, index) == COMMAND_SYNC then
                return index
            end
        end
    end
    if start <= last and is_closing_status(message, receiver, message.count - start - asked) then
        return last
    end
    return nil
end

-- The address of the first terminal whose status word is due and missing, or nil.
local function silent_rt(message, layout)
    local due, sender = layout.due, nil
    if #message.errors > 0 and not message.flags.no_response then
        return nil
    elseif due.opening_status and not layout.opening_status then
        sender = due.opening_status
    elseif due.closing_status and not layout.closing_status then
        sender = due.closing_status
    end
    return sender and formats.command_to(sender, layout.first, layout.second).rt
end

-- A layout that has its commands, and nothing after them yet.
local function new_layout(due, commands, first, second)
    return {
        due = due,
        format = due.format,
        first = first,
        second = second,
        commands = commands,
        data_start = commands,
        data_count = 0,
        data_asked = 0,
    }
end

-- Matches the words that follow the commands against those that are due.
local function after_commands(message, first, second)
    local due = sequence_of(first, second)
    local layout = new_layout(due, due.commands, first, second)
    if due.format == INVALID and not second then
        return layout
    end
    local start, asked = layout.commands, (second or first).data_words
    if due.opening_status and start < message.count and is_opening_status(message, start, first, second) then
        layout.opening_status = start
        start = start + 1
    end
    if due.closing_status or second or not due.opening_status then
        layout.closing_status = find_closing_status(message, start, first, asked)
    end
    local count = (layout.closing_status or message.count) - start
    local lacks_opening = due.opening_status and not layout.opening_status
    if asked > 0 and count > 0 and (not lacks_opening or sync_at(message, start) == DATA_SYNC) then
        layout.data_count = count
    end
    layout.data_start, layout.data_asked = start, asked
    layout.silent_rt = silent_rt(message, layout)
    return layout
end

-- The layout of an RT-to-RT transfer whose transmit command is missing, or has no known value.
local function with_unknown_transmitter(message, receiver)
    local due = sequence_of(receiver, ANY_TRANSMIT_COMMAND)
    local layout = new_layout(due, 1, receiver)
    layout.data_asked = receiver.data_words
    layout.data_start = math.min(message.count, due.commands + (due.opening_status and 1 or 0))
    local count = due.format == INVALID and 0 or message.count - layout.data_start
    if count > 0 and is_closing_status(message, receiver, count - receiver.data_words) then
        layout.closing_status = message.count - 1
        count = count - 1
    elseif count > 0 and message.flags.no_response and due.closing_status then
        layout.silent_rt = receiver.rt
    end
    layout.data_count = count
    return layout
end

-- The layout of a message: see new_layout. `due` is its sequence from formats.lua. The layout also has the
-- indexes `opening_status` and `closing_status`, and the address `silent_rt`, where there are such.
function roles.classify(message)
    local word, sync
    if message.count > 0 then
        word, sync = word_at(message, 0)
    end
    if not word or sync == DATA_SYNC then
        return new_layout(NOTHING_DUE, 0)
    end
    local first = read_command(word, message.channel)
    if message.flags.rt_rt and (message.count == 1 or not word_at(message, 1)) then
        return with_unknown_transmitter(message, first)
    elseif message.count == 1 then
        return after_commands(message, first)
    end
    return after_commands(message, first, transmit_command(message, first))
end

-- Whether the message's one command is due to be followed by data from the controller. An RT-to-RT transfer
-- that lacks its transmit command counts, since it reads as such a message.
function roles.controller_sends_data(layout)
    return not layout.second and sequence_of(layout.first).data == tables.senders.controller
end

-- The role of the word at this index: "command", "status", "data" or "stray".
function roles.role(layout, index)
    if index < layout.commands then
        return "command"
    elseif index == layout.opening_status or index == layout.closing_status then
        return "status"
    elseif index >= layout.data_start and index < layout.data_start + layout.data_count then
        return "data"
    end
    return "stray"
end

return roles
