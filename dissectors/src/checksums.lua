-- The kinds of checksum word that an ICD can state. Follows mil1553/icd/checksums.py.
-- Lua 5.2 has no operators on bits, and 5.4 has no bit32, so this uses arithmetic.
local floor = math.floor

local WORD_VALUES = 0x10000

local checksums = {}

local NIBBLE_XOR = {} -- by 16 * one + other
for one = 0, 15 do
    for other = 0, 15 do
        local result = 0
        for _, bit in ipairs({ 1, 2, 4, 8 }) do
            result = result + (floor(one / bit) + floor(other / bit)) % 2 * bit
        end
        NIBBLE_XOR[16 * one + other] = result
    end
end

local function xor(one, other)
    local result, unit = 0, 1
    for _ = 1, 4 do
        local low, other_low = one % 16, other % 16
        result = result + NIBBLE_XOR[16 * low + other_low] * unit
        one, other, unit = (one - low) / 16, (other - other_low) / 16, unit * 16
    end
    return result
end

local function rotated_right(word, places)
    local unit = 2 ^ (places % 16)
    return floor(word / unit) + word % unit * (WORD_VALUES / unit)
end

-- Each formula takes a list of words, and the number of them that are covered.
local formulas = {}

function formulas.sum(words, count)
    local total = 0
    for index = 1, count do
        total = total + words[index]
    end
    return total % WORD_VALUES
end

function formulas.negated_sum(words, count)
    return -formulas.sum(words, count) % WORD_VALUES
end

function formulas.inverted_sum(words, count)
    return WORD_VALUES - 1 - formulas.sum(words, count)
end

function formulas.xor(words, count)
    local total = 0
    for index = 1, count do
        total = xor(total, words[index])
    end
    return total
end

formulas["1760"] = function(words, count)
    local total = 0
    for index = 1, count do
        total = xor(total, rotated_right(words[index], index - 1))
    end
    return rotated_right(total, -count)
end

-- The checksum of the first `count` words.
function checksums.of(kind, words, count)
    return floor(formulas[kind](words, count))
end

return checksums
