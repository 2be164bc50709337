-- Whether a transfer delivered its data. Follows Payloads in mil1553/icd/matching.py.
local answers = require("answers")
local bits = require("bits")
local packet = require("packet")
local tables = require("tables")

local status_flags = bits.reader(tables.status_flags)

local validity = {}

-- Whether the monitor flagged an error, or a terminal declined the transfer.
function validity.has_failed(message, layout)
    for _, answer in pairs({ answers.of(message, layout) }) do
        local set = status_flags[answer.word]
        if set.busy or set.message_error then
            return true
        end
    end
    return #message.errors > 0
end

-- Whether the message's data can be decoded: it is complete, has no error, and no terminal declined it.
function validity.is_valid(message, layout)
    for _, answer in pairs({ answers.of(message, layout) }) do
        if answer.is_readable and not answer.has_right_address then
            return false
        end
    end
    for _, detail in pairs(message.details or {}) do
        if #detail.faults > 0 then
            return false
        end
    end
    return not validity.has_failed(message, layout) and not packet.is_damaged(message)
        and layout.format ~= tables.invalid and layout.data_count == layout.data_asked
end

-- Whether the message has data words, and they are valid and all known.
function validity.has_whole_data(message, layout)
    if message.details then
        for index = layout.data_start, layout.data_start + layout.data_count - 1 do
            if message.details[index].unknown then
                return false
            end
        end
    end
    return layout.data_count > 0 and validity.is_valid(message, layout)
end

return validity
