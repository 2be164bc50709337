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

return artefacts
