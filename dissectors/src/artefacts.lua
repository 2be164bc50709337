-- Artefacts: mistakes that the monitor made in recording a message, as far as that one message shows them.
-- Follows mil1553/protocol/artefacts.py, which gives the reasons.
local bits = require("bits")
local packet = require("packet")
local roles = require("roles")
local tables = require("tables")

local COMMAND = tables.command

local artefacts = {}

-- Whether the first word is really a status word. One with few flags reads as a receive mode command without
-- data, which table I does not have.
local function is_status_as_command(message, layout)
    local first, word = layout.first, packet.stored_word(message, 0)
    local code = bits.of(COMMAND.code, word)
    if first.tr == 1 or first.sa ~= 0 or first.broadcast or tables.mode_codes[code].has_data then
        return false
    elseif first.edition == tables.edition_a and not message.flags.word_count then
        return false
    elseif code > 0 and not packet.has_error_beyond_time_out(message) then
        return false
    elseif not layout.opening_status or #message.errors > 0 then
        return true
    end
    local status = packet.word(message, layout.opening_status) or 0
    return not roles.conforms(status) or bits.of(COMMAND.rt, status) ~= first.rt
end

-- The rule by which the words are not those of a real transfer, so that nobody else is to be blamed, or nil.
function artefacts.of(message, layout)
    local first = layout.first
    if not layout.second then
        return first and is_status_as_command(message, layout) and "status_as_command" or nil
    elseif packet.word(message, 1) == packet.word(message, 0) then
        return "doubled_command"
    end
    local fits_alone = message.flags.rt_rt and message.count == first.data_words + 2 and #message.errors == 0
        and bits.of(COMMAND.rt, packet.word(message, message.count - 1) or 0) == first.rt
    return fits_alone and "rt_rt_flag" or nil
end

-- Whether the record would be a status word, if the monitor had just timed out on that terminal. With few
-- flags, one reads as a mode command that table I lacks; with more, as a command whose data is missing.
function artefacts.may_be_reply(message, layout)
    local first, has_wrong_count = layout.first, message.flags.word_count
    if layout.commands ~= 1 or first.tr == 1 or not roles.conforms(packet.word(message, 0)) then
        return false
    elseif has_wrong_count then
        return true
    end
    return first.edition ~= tables.edition_a and first.sa == 0 and first.data_words == 0
end

-- The transmit command, if what follows a doubled receive command is a real RT-to-RT transfer. The flags and
-- tags describe the words as they were misread, and so are left out.
local function transmit_command_after_doubled(message)
    local start = packet.word_offset(0)
    local rest = {
        bytes = message.bytes:sub(1, start) .. message.bytes:sub(packet.word_offset(1) + 1),
        count = message.count - 1,
        channel = message.channel,
        flags = {},
        errors = {},
    }
    return roles.classify(rest).second
end

-- The commands that were really on the bus, given the message's artefact; either may be nil.
-- Follows sent_commands in mil1553/traffic/artefacts.py.
function artefacts.sent_commands(message, layout, artefact)
    if not artefact then
        return layout.first, layout.second
    elseif artefact == "status_as_command" then
        return nil
    elseif artefact == "doubled_command" and layout.first.tr == 0 then
        return layout.first, transmit_command_after_doubled(message)
    end
    return layout.first
end

return artefacts
