-- A packet's raw data words, and the ICD's tests of them. Follows mil1553/icd/raw.py.
-- A `payload` says where the data words of a kind of transfer are: `start`, `count` and any `details`.
local checksums = require("checksums")
local encodings = require("encodings")
local packet = require("packet")

local raw = {}

function raw.payload_of(message, layout)
    return { start = layout.data_start, count = layout.data_count, details = message.details }
end

-- The words of a signal or a condition, the most significant first; nil unless all are there and known.
function raw.words(bytes, payload, place)
    local first, count, words = payload.start + place.word - 1, place.words, {}
    if first + count > payload.start + payload.count then
        return nil
    end
    for step = 0, count - 1 do
        if payload.details and payload.details[first + step].unknown then
            return nil
        end
        local index = place.low_word_first and count - step or step + 1
        words[index] = packet.uint16(bytes, packet.word_offset(first + step))
    end
    return words
end

-- The entry for the bits at a place. A double cannot hold 64 bits, so `patterns` is a table by the high 32
-- of tables by the low 32.
function raw.look_up(patterns, words, place)
    local high, low = encodings.halves(words, place.shift, place.width)
    return patterns[high] and patterns[high][low]
end

-- The first of a definition's conditions with these numbers that does not hold, or nil if all do.
function raw.failed(definition, numbers, bytes, payload)
    for _, number in ipairs(numbers) do
        local condition = definition.conditions[number]
        local words = raw.words(bytes, payload, condition)
        local is_listed = words and raw.look_up(condition.patterns, words, condition) ~= nil
        if not words or is_listed == condition.is_negated then
            return condition
        end
    end
    return nil
end

-- Whether a definition is for this packet's header, as one that is no layout always is.
function raw.fits(definition, bytes, payload)
    return not definition.when or not raw.failed(definition, definition.when, bytes, payload)
end

-- The checksum word as it came and as it should be, and its number; nil if it cannot be tested.
function raw.checksum(checksum, bytes, payload)
    local count = checksum.word or payload.count
    local words = count > 1 and raw.words(bytes, payload, { word = 1, words = count })
    if not words then
        return nil
    end
    return words[count], checksums.of(checksum.kind, words, count - 1), count
end

return raw
