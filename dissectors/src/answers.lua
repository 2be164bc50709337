-- The status words of a transfer, and their response times. Follows mil1553/analysis/facts.py.
local bits = require("bits")
local packet = require("packet")
local tables = require("tables")

local byte = string.byte
local MEMBERS, UNKNOWN_GAP = tables.header.members, 0xFFFFFFFF

local answers = {}

local function answer_at(message, index, command, gap)
    local detail = message.details and message.details[index]
    local word = packet.stored_word(message, index)
    return {
        word = word,
        known = not (detail and (detail.unknown or detail.faults.manchester)),
        rt = command.rt, -- the terminal that was addressed
        from = bits.of(tables.command.rt, word),
        edition = command.edition,
        gap_at = gap.offset + 1,
    }
end

-- The opening and the closing one; either may be nil.
function answers.of(message, layout)
    local opening, closing = layout.opening_status, layout.closing_status
    return opening and answer_at(message, opening, layout.second or layout.first, MEMBERS.gap1_ns),
        closing and answer_at(message, closing, layout.first, opening and MEMBERS.gap2_ns or MEMBERS.gap1_ns)
end

-- After an error that the monitor could not place, its timing is not to be held against anyone.
function answers.are_timed(message)
    return (message.tags or not packet.is_flagged(message)) and not packet.is_damaged(message)
end

-- In nanoseconds, or nil.
function answers.response_time(bytes, gap_at)
    local a, b, c, d = byte(bytes, gap_at, gap_at + 3)
    local time = ((a * 256 + b) * 256 + c) * 256 + d
    return time ~= UNKNOWN_GAP and time or nil
end

return answers
