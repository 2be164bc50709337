-- The rules on one message. Follows mil1553/analysis/check/messages.py, which gives the reasons.
local answers = require("answers")
local bits = require("bits")
local command_rules = require("command_rules")
local packet = require("packet")
local roles = require("roles")
local summary = require("summary")
local tables = require("tables")

local MOST_WORDS, MODES = tables.max_data_words, tables.modes
local MISCOUNT = 3 -- more words than this beyond the longest message are no slip in counting
local REPORTED = { "message_error", "terminal_flag", "subsystem_flag", "busy", "service_request" }
local status_bits = bits.reader(tables.status_bits)

local rules = { profile = tables.default_profile }

local function judge_status(hit, answer, mode, sends)
    local set, rt = status_bits[answer.word], answer.rt
    local in_b = answer.edition ~= tables.edition_a
    local function hit_if(broken, rule)
        if broken then
            hit(rule, rt)
        end
    end
    if answer.from ~= rt then
        return hit("status_address", rt)
    end
    for _, name in ipairs(REPORTED) do
        hit_if(set[name] and (in_b or name == "message_error" or name == "terminal_flag"), name)
    end
    hit_if(in_b and set.instrumentation, "instrumentation_bit")
    hit_if(in_b and set.reserved, "reserved_bits")
    if in_b and mode ~= MODES.transmit_status_word and mode ~= MODES.transmit_last_command then
        hit_if(set.broadcast_received, "broadcast_bit")
        hit_if(set.bus_control_accepted and mode ~= MODES.dynamic_bus_control, "bus_control_bit")
        hit_if(set.busy and sends, "data_after_busy")
        hit_if(set.message_error and sends, "data_after_error")
    end
end

-- Returns whether the data words were miscounted.
local function judge_count(hit, message, layout, opening, closing)
    local flags = message.flags
    local after_status = closing and message.count - layout.closing_status - 1 or 0
    local sent = message.count - layout.data_start - (closing and 1 or 0) - after_status
    local is_due = opening or roles.controller_sends_data(layout)
    local set = opening and status_bits[opening.word]
    local declined = opening and sent == 0 and (set.busy or set.message_error or not opening.known)
    local cut = (flags.invalid_word or flags.sync) and not flags.word_count
    local broke_off = flags.rt_rt and not layout.second
    local few = is_due and sent < layout.data_asked and not (declined or cut or broke_off)
    local many = sent > (is_due and layout.data_asked or 0)
    if few or many then
        local rule = few and "too_few_words" or sent > MOST_WORDS + MISCOUNT and "babble" or "too_many_words"
        hit(rule, opening and opening.rt)
    end
    if after_status > 0 then
        hit(after_status > MOST_WORDS and "babble" or "too_many_words", closing.rt)
    end
    return few or many
end

-- The answer of the terminal that this command word addresses, if it waited for its turn.
local function answer_to(message, layout, index)
    local opening, closing = answers.of(message, layout)
    local command, answer = layout.first, opening or closing
    if layout.second and index == 0 then
        answer = closing
    elseif layout.second then
        command, answer = layout.second, opening
    end
    if not answer or not answer.known or answer.from ~= command.rt or command.broadcast then
        return nil
    end
    local time = answers.response_time(message.bytes, answer.gap_at)
    return (not time or time > tables.gap_overlap_ns) and answer or nil
end

local function has_collided(message, layout)
    local garbled = 0
    local is_answered = not layout.second and (layout.opening_status or layout.closing_status)
    for index = 0, message.count - 1 do
        local detail = message.details[index]
        if detail.faults.manchester then
            local bit = packet.number(message.bytes, tables.detail.members.manchester_bit, detail.offset)
            garbled = garbled + 1
            local is_command = index < layout.commands
            local is_suspect = (bit > 0 and bit <= tables.sync_bits) or (index == 0 and is_answered)
            if garbled > 1 or (is_suspect and not (is_command and answer_to(message, layout, index))) then
                return true
            end
        end
    end
    return false
end

-- Returns whether any word has a fault, and whether one before the receiver's status has.
local function judge_faults(hit, message, layout, opening, closing)
    local located, spoilt = false, false
    for index = 0, message.count - 1 do
        local closes = closing and index >= layout.closing_status
        local sender = closes and closing or opening and index >= layout.opening_status and opening
        for _, fault in ipairs(message.details[index].faults) do
            local is_before_message = index == 0 and fault.name == "gap"
            located, spoilt = true, spoilt or not (closes or is_before_message)
            hit(fault.name, sender and sender.rt or nil, summary.word_name(layout, index))
        end
    end
    return located, spoilt
end

-- No terminal may answer an invalid command (4.4.3.3). Returns whether the first command's terminal did.
local function judge_invalid_commands(hit, message, layout)
    local by_first = false
    for index = 0, layout.commands - 1 do
        local faults = message.details[index].faults
        local is_invalid = #faults > (faults.gap and 1 or 0) -- a gap before a word leaves it valid
        local answer = is_invalid and answer_to(message, layout, index)
        if answer then
            hit("answered_invalid", answer.rt, nil, tables.invalid_command_paragraph)
            by_first = by_first or index == 0
        end
    end
    return by_first
end

local function accepts(closing)
    return closing and closing.known and not status_bits[closing.word].message_error
end

-- The monitor's flags, where it does not say which word was bad.
local function judge_flags(hit, message, layout, opening, closing, miscounted)
    local flags = message.flags
    if flags.invalid_word or flags.sync then
        if accepts(closing) and closing.from == closing.rt then
            hit("monitor_stub")
        else
            hit("invalid_word", opening and opening.rt)
        end
        return
    end
    local strange = layout.format == tables.invalid
        or (opening and opening.from ~= opening.rt) or (closing and closing.from ~= closing.rt)
    local unexplained = (flags.word_count and not message.tags) or flags.format
        or (flags.message and #message.errors == 1) or (flags.no_response and not layout.silent_rt)
    if unexplained and not (miscounted or strange) then
        hit("unexplained_flag")
    end
end

local function judge_transfer(hit, message, layout, opening, closing)
    local first, located, spoilt, already_blamed = layout.first, false, false, false
    command_rules.judge(hit, layout, rules.profile)
    if message.details then
        located, spoilt = judge_faults(hit, message, layout, opening, closing)
        already_blamed = judge_invalid_commands(hit, message, layout)
    end
    local is_believed = located or not message.flags.invalid_word
    if opening and opening.known and is_believed then
        judge_status(hit, opening, first.mode, layout.data_count > 0)
    end
    if closing and closing.known and first.broadcast then
        hit("answered_broadcast", closing.from)
    elseif closing and closing.known and is_believed then
        judge_status(hit, closing, first.mode, false)
    end
    local miscounted = judge_count(hit, message, layout, opening, closing)
    if not located then
        judge_flags(hit, message, layout, opening, closing, miscounted)
    end
    if (spoilt or miscounted) and accepts(closing) and not (first.broadcast or already_blamed) then
        hit("answered_invalid", closing.rt)
    end
end

-- A list of findings, each with its `rule`, and perhaps an `rt`, a `remark` and its own `paragraph`.
-- The list may also have `is_artefact`, and `timed`: the answers whose response times are to be judged,
-- packet by packet.
function rules.judge(message, layout, artefact)
    local found = {}
    local function hit(rule, rt, remark, paragraph)
        found[#found + 1] = { rule = rule, rt = rt, remark = remark, paragraph = paragraph }
        found[rule] = true
    end
    if packet.is_damaged(message) then
        return found
    elseif message.details and has_collided(message, layout) then
        hit("collision")
    end
    if not layout.first then
        hit("stray_words")
        return found
    end
    found.is_artefact = artefact ~= nil
    if artefact then
        hit(artefact)
    end
    if layout.second and not (message.flags.rt_rt or message.tags) then
        hit("rt_rt_flag") -- it is missing, and the words are real
    end
    if not (found.is_artefact or found.collision) then
        local opening, closing = answers.of(message, layout)
        judge_transfer(hit, message, layout, opening, closing)
        if answers.are_timed(message) then
            found.timed = { opening }
            found.timed[#found.timed + 1] = not layout.first.broadcast and closing or nil
        end
    end
    return found
end

return rules
