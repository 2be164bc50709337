-- The traits of a packet: all that its history depends on, besides its stamp and the values of its data.
local artefacts = require("artefacts")
local packet = require("packet")
local roles = require("roles")
local summary = require("summary")
local tables = require("tables")
local validity = require("validity")

local HISTORY, SOURCE = tables.history, tables.header.members.source

local traits = {}

function traits.source(bytes)
    return packet.number(bytes, SOURCE)
end

-- The value of the field `message`, as in "4:09 T 02 11". Follows mil1553/traffic/history/names.py.
function traits.message_name(message, first, second)
    local source = traits.source(message.bytes)
    local name = message.channel .. ":" .. summary.command_texts[first]
    if second then
        name = name .. " / " .. summary.command_texts[second]
    end
    return source > 0 and source .. ":" .. name or name
end

-- An answer that was recorded with no command shows only its terminal and its length.
local function answer_key(rt, words_after_status)
    return rt * HISTORY.answer_lengths + math.min(words_after_status, HISTORY.answer_lengths - 1)
end

-- The keys of the answers that fit a message. Follows mil1553/traffic/history/missed.py.
function traits.fitting_answers(bytes)
    local message = packet.read(bytes)
    local layout, keys = roles.classify(message), {}
    local commands = { artefacts.sent_commands(message, layout, artefacts.of(message, layout)) }
    for index, command in ipairs(commands) do
        for extra_words = 0, HISTORY.most_extra_words[index] do
            keys[#keys + 1] = answer_key(command.rt, layout.first.data_words * command.tr + extra_words)
        end
    end
    return keys
end

-- Returns the traits, and whether they hold for the packet's whole kind. What does not apply is nil.
local function work_out(bytes)
    local message = packet.read(bytes)
    local layout, marks = roles.classify(message), message.marks
    local artefact = artefacts.of(message, layout)
    local first, second = artefacts.sent_commands(message, layout, artefact)
    -- Members are set one by one, since a constructor would make room for the absent ones too.
    local found = { channel_key = packet.channel_key(message) }
    found.name = first and traits.message_name(message, first, second)
    if marks.data_lost or marks.clock_step or marks.time_doubtful then
        found.follows_lost_data, found.follows_clock_step = marks.data_lost, marks.clock_step
        found.is_doubtful = marks.time_doubtful
    end
    if layout.silent_rt then
        found.silent_rt, found.first_word = layout.silent_rt, packet.word(message, 0)
    end
    if artefacts.may_be_reply(message, layout) then
        found.replying_rt, found.first_word = layout.first.rt, packet.word(message, 0)
    end
    if artefact == "status_as_command" then
        found.lone_answer = answer_key(layout.first.rt, message.count - 1)
    elseif first and not artefact then
        if validity.has_failed(message, layout) then
            found.retry_within_ns = HISTORY.retry_within_ns + HISTORY.word_ns * message.count
        elseif validity.has_whole_data(message, layout) and not marks.edited then
            found.data_from = packet.word_offset(layout.data_start) + 1
            found.data_to = packet.word_offset(layout.data_start + layout.data_count)
        end
    end
    -- What follows a doubled command was not looked at in reaching the conclusion.
    return found, artefact ~= "doubled_command"
end

function traits.of(bytes, conclusion)
    if conclusion.traits then
        return conclusion.traits
    end
    local found, holds_for_kind = work_out(bytes)
    if holds_for_kind then
        conclusion.traits = found
    end
    return found
end

return traits
