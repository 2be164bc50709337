-- What the monitor got wrong, as far as one message shows it. Follows mil1553/analysis/check/sequence.py.
local bits = require("bits")
local packet = require("packet")
local roles = require("roles")
local tables = require("tables")

local COMMAND = tables.command

local artefacts = {}

-- A status word with few flags reads as a receive mode command without data, which table I does not have.
local function is_status_as_command(message, layout)
    local first, word = layout.first, packet.stored_word(message, 0)
    local code = bits.of(COMMAND.code, word)
    if layout.second or first.tr == 1 or first.sa ~= 0 or tables.mode_codes[code].has_data then
        return false
    elseif first.edition == tables.edition_a and not message.flags.word_count then
        return false
    end
    local status = layout.opening_status and packet.stored_word(message, layout.opening_status)
    local answered = status and #message.errors == 0 and roles.conforms(status)
        and bits.of(COMMAND.rt, status) == first.rt
    return not (answered or first.broadcast or (code > 0 and not packet.is_flagged(message)))
end

-- Returns whether the words are not those of a real transfer, so that nobody else is to be blamed for them.
function artefacts.judge(hit, message, layout)
    if is_status_as_command(message, layout) then
        hit("status_as_command")
        return true
    elseif not layout.second then
        return false
    end
    local doubled = packet.stored_word(message, 1) == packet.stored_word(message, 0)
    local fits_alone = message.count == layout.first.data_words + 2 and #message.errors == 0 and not doubled
        and bits.of(tables.command.rt, packet.stored_word(message, message.count - 1)) == layout.first.rt
    if doubled then
        hit("doubled_command")
    end
    if fits_alone or not (message.flags.rt_rt or message.tags) then
        hit("rt_rt_flag")
    end
    return doubled or (fits_alone and message.flags.rt_rt ~= nil)
end

return artefacts
