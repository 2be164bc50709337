-- The status words of a transfer, and their response times. Follows mil1553/traffic/facts.py.
local bits = require("bits")
local formats = require("formats")
local packet = require("packet")
local tables = require("tables")

local byte = string.byte
local MEMBERS, UNKNOWN_GAP = tables.header.members, tables.unknown_gap

local answers = {}

-- An answer is a status word, with what is known of the terminal that was to send it.
local function answer_at(message, index, command, gap)
    local detail = message.details and message.details[index]
    local word = packet.stored_word(message, index)
    local from = bits.of(tables.command.rt, word)
    return {
        word = word,
        is_readable = not (detail and (detail.unknown or detail.faults.manchester)),
        rt = command.rt, -- the terminal that was addressed
        from = from, -- the address that the word bears
        has_right_address = from == command.rt,
        edition = command.edition,
        gap_at = gap.offset + 1,
    }
end

-- The opening answer and the closing one; either may be nil. A closing one that was not due is the
-- receiver's.
function answers.of(message, layout)
    local first, second, due = layout.first, layout.second, layout.due
    local opening, closing
    if layout.opening_status then
        local command = formats.command_to(due.opening_status, first, second)
        opening = answer_at(message, layout.opening_status, command, MEMBERS.gap1_ns)
    end
    if layout.closing_status then
        local command = formats.command_to(due.closing_status, first, second)
        local gap = opening and MEMBERS.gap2_ns or MEMBERS.gap1_ns
        closing = answer_at(message, layout.closing_status, command, gap)
    end
    return opening, closing
end

-- Whether the response times are to be judged. After an error that the monitor could not locate, its timing
-- is not to be held against anyone.
function answers.are_timed(message)
    local has_unlocated_error = not message.tags and packet.has_error_beyond_time_out(message)
    return not has_unlocated_error and not packet.is_damaged(message)
end

-- The response time at this position of a packet, in nanoseconds; nil if it is not known.
function answers.response_time(bytes, gap_at)
    local a, b, c, d = byte(bytes, gap_at, gap_at + 3)
    local time = ((a * 256 + b) * 256 + c) * 256 + d
    return time ~= UNKNOWN_GAP and time or nil
end

return answers
