-- The rules on one message. Follows messages.py, evidence.py and word_faults.py in mil1553/analysis/check,
-- which give the reasons. Each `judge_` function calls `hit(rule, rt, remark, paragraph)` for a broken rule,
-- where `rt` is the terminal to blame, or nil for the controller.
local answers = require("answers")
local bits = require("bits")
local command_rules = require("command_rules")
local packet = require("packet")
local roles = require("roles")
local summary = require("summary")
local tables = require("tables")

local MOST_WORDS, MODES = tables.max_data_words, tables.modes
local MOST_MISCOUNTED = MOST_WORDS + 3 -- more data words than this are no slip in counting, but babble
local FLAGS_TO_REPORT = { "message_error", "terminal_flag", "subsystem_flag", "busy", "service_request" }
local FLAGS_IN_1553A = { message_error = true, terminal_flag = true } -- the others are the system's own there
local status_bits = bits.reader(tables.status_bits)

local rules = { profile = tables.default_profile }

-- Applies the rules on a status word's address and bits (4.3.3.5.3).
local function judge_status(hit, answer, mode, sends_data)
    local set, rt = status_bits[answer.word], answer.rt
    local is_edition_b = answer.edition ~= tables.edition_a
    local function hit_if(is_broken, rule)
        if is_broken then
            hit(rule, rt)
        end
    end
    if not answer.has_right_address then
        hit("status_address", rt)
        return
    end
    for _, name in ipairs(FLAGS_TO_REPORT) do
        hit_if(set[name] and (is_edition_b or FLAGS_IN_1553A[name]), name)
    end
    hit_if(is_edition_b and set.instrumentation, "instrumentation_bit")
    hit_if(is_edition_b and set.reserved, "reserved_bits")
    -- These two mode commands get the status word of the message before.
    local is_fresh = mode ~= MODES.transmit_status_word and mode ~= MODES.transmit_last_command
    if is_edition_b and is_fresh then
        hit_if(set.broadcast_received, "broadcast_bit")
        hit_if(set.bus_control_accepted and mode ~= MODES.dynamic_bus_control, "bus_control_bit")
        hit_if(set.busy and sends_data, "data_after_busy")
        hit_if(set.message_error and sends_data, "data_after_error")
    end
end

-- Whether something explains why only `sent` data words came, so that their sender is not to be blamed.
local function may_be_short(message, layout, opening, sent)
    local flags = message.flags
    local set = opening and status_bits[opening.word]
    local declined = opening and sent == 0 and (set.busy or set.message_error or not opening.is_readable)
    local cut_by_monitor = (flags.invalid_word or flags.sync) and not flags.word_count
    local lacks_transmit_command = flags.rt_rt and not layout.second
    return declined or cut_by_monitor or lacks_transmit_command
end

-- Applies the rules on the number of words. Returns whether the number of data words was wrong.
local function judge_count(hit, message, layout, opening, closing)
    local sent = (layout.closing_status or message.count) - layout.data_start
    local due = (opening or roles.controller_sends_data(layout)) and layout.data_asked or 0
    local is_too_few = sent < due and not may_be_short(message, layout, opening, sent)
    local sender = opening and opening.rt
    if is_too_few then
        hit("too_few_words", sender)
    elseif sent > due then
        hit(sent > MOST_MISCOUNTED and "babble" or "too_many_words", sender)
    end
    local after_status = closing and message.count - layout.closing_status - 1 or 0
    if after_status > 0 then
        hit(after_status > MOST_WORDS and "babble" or "too_many_words", closing.rt)
    end
    return is_too_few or sent > due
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
    if not answer or not answer.is_readable or not answer.has_right_address or command.broadcast then
        return nil
    end
    local time = answers.response_time(message.bytes, answer.gap_at)
    local has_waited = not time or time > tables.gap_overlap_ns
    return has_waited and answer or nil
end

-- Whether two transmitters seem to have been on at once. No word of such a message proves anything.
local function is_collision(message, layout)
    local garbled
    for index = 0, message.count - 1 do
        if message.details[index].faults.manchester then
            if garbled then
                return true
            end
            garbled = index
        end
    end
    if not garbled or (garbled < layout.commands and answer_to(message, layout, garbled)) then
        return false
    elseif garbled == 0 and layout.commands == 1 and (layout.opening_status or layout.closing_status) then
        return true
    elseif layout.closing_status and garbled < layout.closing_status and answer_to(message, layout, 0) then
        return false
    end
    local detail = message.details[garbled]
    local bit = packet.number(message.bytes, tables.detail.members.manchester_bit, detail.offset)
    return bit >= 1 and bit <= tables.sync_bits
end

-- Blames the sender of each word that has a fault. Returns whether any word has one, and whether the receiver
-- heard one, and so must reject the message (4.4.3.6).
local function judge_faults(hit, message, layout, opening, closing)
    local has_word_faults, is_heard_by_receiver = false, false
    for index = 0, message.count - 1 do
        local is_from_receiver = closing and index >= layout.closing_status
        local sender
        if is_from_receiver then
            sender = closing.rt
        elseif opening and index >= layout.opening_status then
            sender = opening.rt
        end
        for _, fault in ipairs(message.details[index].faults) do
            local is_before_message = index == 0 and fault.name == "gap"
            has_word_faults = true
            is_heard_by_receiver = is_heard_by_receiver or not (is_from_receiver or is_before_message)
            hit(fault.name, sender, summary.word_name(layout, index))
        end
    end
    return has_word_faults, is_heard_by_receiver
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

-- No terminal may answer a transmit command that data follows (4.4.3.6). Only its sync shows such an answer.
local function judge_answer_after_surplus(hit, message, layout)
    local command = layout.second or layout.first
    local is_answered = layout.opening_status or (layout.closing_status and not layout.second)
    if command.tr == 0 or command.rt == tables.broadcast or is_answered then
        return
    end
    for index = layout.commands + 1, message.count - 1 do
        local word, sync = packet.word(message, index)
        local is_valid_status = word and sync == tables.command_sync and #message.details[index].faults == 0
        if is_valid_status and bits.of(tables.command.rt, word) == command.rt then
            hit("answered_invalid", command.rt)
            return
        end
    end
end

-- Whether a receiver's status word says that it took the message as valid.
local function is_acceptance(closing)
    return closing and closing.is_readable and not status_bits[closing.word].message_error
end

-- Accounts for the monitor's error flags, where the capture does not say which word was invalid.
local function judge_flags(hit, message, layout, opening, closing, has_wrong_word_count)
    local flags = message.flags
    if flags.invalid_word or flags.sync then
        if is_acceptance(closing) and closing.has_right_address then
            hit("monitor_stub")
        else
            hit("invalid_word", opening and opening.rt)
        end
        return
    end
    local needs_explaining = (flags.word_count and not message.tags) or flags.format
        or (flags.message and #message.errors == 1) or (flags.no_response and not layout.silent_rt)
    local is_explained = has_wrong_word_count or layout.format == tables.invalid
        or (opening and not opening.has_right_address) or (closing and not closing.has_right_address)
    if needs_explaining and not is_explained then
        hit("unexplained_flag")
    end
end

-- Whether a terminal calls a mode code illegal that Notice 2 requires (30.4.2.1). Transmit status word
-- may repeat the bit of the message before, so it is not judged here.
local function refuses_required_mode(message, command, answer)
    local is_required = tables.required_modes[command.mode] and command.mode ~= MODES.transmit_status_word
    local is_sound = message.count == 2 and #message.errors == 0 and command.tr == 1 and not command.broadcast
    return is_required and is_sound and answer and answer.is_readable and answer.has_right_address
        and answer.edition ~= tables.edition_a and status_bits[answer.word].message_error
end

-- Applies the rules that blame a terminal or the controller, to the record of one real transfer.
local function judge_transfer(hit, message, layout, opening, closing)
    local first = layout.first
    local has_word_faults, is_heard_by_receiver, is_blamed_already
    command_rules.judge(hit, layout, rules.profile)
    if message.details then
        has_word_faults, is_heard_by_receiver = judge_faults(hit, message, layout, opening, closing)
        is_blamed_already = judge_invalid_commands(hit, message, layout)
        judge_answer_after_surplus(hit, message, layout)
    end
    local may_be_misread = message.flags.invalid_word and not has_word_faults
    if opening and opening.is_readable and not may_be_misread then
        judge_status(hit, opening, first.mode, layout.data_count > 0)
    end
    if closing and closing.is_readable and first.broadcast then
        hit("answered_broadcast", closing.from)
    elseif closing and closing.is_readable and not may_be_misread then
        judge_status(hit, closing, first.mode, false)
    end
    local has_wrong_word_count = judge_count(hit, message, layout, opening, closing)
    if not has_word_faults then
        judge_flags(hit, message, layout, opening, closing, has_wrong_word_count)
        if refuses_required_mode(message, first, opening or closing) then
            hit("required_mode", first.rt)
        end
    end
    local is_invalid = is_heard_by_receiver or has_wrong_word_count
    if is_invalid and is_acceptance(closing) and not (first.broadcast or is_blamed_already) then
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
    elseif message.details and is_collision(message, layout) then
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
        hit("rt_rt_flag") -- the flag is missing, but the words are real
    end
    if not (found.is_artefact or found.collision) then
        local opening, closing = answers.of(message, layout)
        judge_transfer(hit, message, layout, opening, closing)
        if answers.are_timed(message) then
            found.timed = { opening }
            if closing and not layout.first.broadcast then
                table.insert(found.timed, closing)
                local has_accepted = is_acceptance(closing) and closing.has_right_address
                if opening and layout.second and has_accepted and closing.edition ~= tables.edition_a then
                    opening.accepted_by = closing.rt -- to blame too, if this answer was very late (30.9)
                end
            end
        end
    end
    return found
end

return rules
