-- Which word of a transfer is a command, a status or data, however broken the transfer.
-- Follows mil1553/protocol/roles.py, which gives the reasons: change the two together.
-- It looks at no word needlessly, since each look splits a kind of transfer (conclusions.lua).
local bits = require("bits")
local editions = require("editions")
local packet = require("packet")
local tables = require("tables")

local word_at, read_command = packet.word, editions.read_command
local FORMATS, INVALID, RT = tables.formats, tables.invalid, tables.command.rt
local COMMAND_SYNC, DATA_SYNC = tables.command_sync, tables.data_sync
local ANY_TRANSMIT_COMMAND = { tr = 1 }

local roles = {}

local function format_name(command, transmit)
    local name
    if transmit then
        local pair = command.tr == 0 and transmit.tr == 1 and not transmit.broadcast
        name = pair and not command.mode and not transmit.mode and "rt_rt" or INVALID
    elseif not command.mode then
        name = command.tr == 1 and "rt_bc" or "bc_rt"
    elseif command.data_words > 0 then
        name = command.tr == 1 and "mode_tx" or "mode_rx"
    else
        name = "mode"
    end
    if command.broadcast then
        name = "bcast_" .. name
    end
    return FORMATS[name] and name or INVALID
end

local function is_from(word, rt)
    return word ~= nil and bits.of(RT, word) == rt
end

local function conforms(word)
    for _, field in ipairs(tables.status_zeros) do
        if not word or bits.of(field, word) ~= 0 then
            return false
        end
    end
    return true
end

roles.conforms = conforms

-- The second command, if the transfer is RT-to-RT.
local function transmit_command(message, first)
    local count, flags = message.count, message.flags
    local has_its_length = count == first.data_words + ((first.broadcast or flags.no_response) and 3 or 4)
    if not (has_its_length or flags.rt_rt or message.details) then
        return nil
    end
    local word, sync = word_at(message, 1)
    if not word or sync == DATA_SYNC then
        return nil
    end
    if flags.rt_rt then
        return read_command(word, message.channel)
    end
    if not sync and not has_its_length then
        return nil
    end
    local second = read_command(word, message.channel)
    if format_name(first, second) == INVALID then
        return nil
    end
    if sync then
        return (count > 2 or second.rt ~= first.rt) and second or nil
    end
    return first.data_words == second.data_words and is_from(word_at(message, 2), second.rt) and second or nil
end

local function is_opening_status(message, index, first, second)
    local word, sync = word_at(message, index)
    if sync then
        return sync == COMMAND_SYNC
    end
    return second or not message.flags.no_response or is_from(word, first.rt)
end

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
    local fits = spare == 1 and not flags.word_count
    if flags.no_response then
        return fits and conforms(word) and is_from(word, receiver.rt)
    end
    if receiver.rt == 0 and spare == 0 and not flags.word_count then
        return false
    end
    return fits or (conforms(word) and is_from(word, receiver.rt))
end

local function next_command_sync(message, from)
    for index = from, message.count - 1 do
        if select(2, word_at(message, index)) == COMMAND_SYNC then
            return index
        end
    end
    return nil
end

local function layout_of(format, first, second)
    local commands = second and 2 or first and 1 or 0
    return {
        format = format,
        first = first,
        second = second,
        commands = commands,
        data_start = commands,
        data_count = 0,
        data_asked = 0,
    }
end

local function with_unknown_transmitter(message, receiver)
    local layout = layout_of(format_name(receiver, ANY_TRANSMIT_COMMAND), receiver)
    layout.data_asked, layout.data_start = receiver.data_words, math.min(message.count, 3)
    local left = layout.format ~= INVALID and message.count - layout.data_start or 0
    if left > 0 and is_closing_status(message, receiver, left - receiver.data_words) then
        layout.closing_status, left = message.count - 1, left - 1
    elseif left > 0 and message.flags.no_response and not receiver.broadcast then
        layout.silent_rt = receiver.rt
    end
    layout.data_count = left
    return layout
end

-- The layout also has opening_status, closing_status and silent_rt, where there are such.
function roles.classify(message)
    local count, flags = message.count, message.flags
    local word, sync
    if count > 0 then
        word, sync = word_at(message, 0)
    end
    if not word or sync == DATA_SYNC then
        return layout_of(INVALID)
    end
    local first = read_command(word, message.channel)
    if flags.rt_rt and (count == 1 or not word_at(message, 1)) then
        return with_unknown_transmitter(message, first)
    end
    local second = count > 1 and transmit_command(message, first) or nil
    local layout = layout_of(format_name(first, second), first, second)
    local opens, closes
    if layout.format ~= INVALID then
        opens, closes = FORMATS[layout.format].opens, FORMATS[layout.format].closes
    elseif second then
        opens, closes = not second.broadcast, first.tr == 0 and not first.broadcast
    else
        return layout
    end

    local transmitter, position = second or first, layout.commands
    if opens and position < count and is_opening_status(message, position, first, second) then
        layout.opening_status, position = position, position + 1
    end
    local left, asked = count - position, transmitter.data_words
    local unanswered = opens and not layout.opening_status
    local may_close = second or not opens
    local marked = may_close and message.details and next_command_sync(message, position)
    if marked then
        layout.closing_status, left = marked, marked - position
    elseif left > 0 and may_close and is_closing_status(message, first, left - asked) then
        layout.closing_status, left = count - 1, left - 1
    end
    local has_data_sync = unanswered and left > 0 and select(2, word_at(message, position)) == DATA_SYNC
    if asked > 0 and (not unanswered or has_data_sync) then
        layout.data_count = left
    end
    layout.data_start, layout.data_asked = position, asked

    if flags.no_response or #message.errors == 0 then
        if unanswered then
            layout.silent_rt = transmitter.rt
        elseif closes and not layout.closing_status then
            layout.silent_rt = first.rt
        end
    end
    return layout
end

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
