-- Decodes data words to values, by the formulas of Signal in mil1553/icd/model.py.
-- Lua 5.2 has only doubles, so a wide number is kept in two exact parts until it is rounded, once.
local scaling = require("scaling")

local floor, min = math.floor, math.min

local encodings = {}

-- The value of `width` bits (53 at most), from `shift` up, in the words joined with the first most
-- significant.
local function bits_at(words, shift, width)
    local value, done = 0, 0
    while done < width do
        local within = (shift + done) % 16
        local size = min(16 - within, width - done)
        local word = words[#words - floor((shift + done) / 16)]
        value = value + floor(word / 2 ^ within) % 2 ^ size * 2 ^ done
        done = done + size
    end
    return value
end

local function signed(value, width)
    return value >= 2 ^ (width - 1) and value - 2 ^ width or value
end

-- The integer encodings. Each returns high, radix and low, for the value high * radix + low.
local integers = {}

function integers.unsigned(words, shift, width)
    local low_width = width > 32 and 32 or 0
    local high = bits_at(words, shift + low_width, width - low_width)
    return high, 2 ^ low_width, bits_at(words, shift, low_width)
end

function integers.signed(words, shift, width)
    local high, radix, low = integers.unsigned(words, shift, width)
    return signed(high, width > 32 and width - 32 or width), radix, low
end

function integers.sign_magnitude(words, shift, width)
    local high, radix, low = integers.unsigned(words, shift, width - 1)
    if bits_at(words, shift + width - 1, 1) == 1 then
        return 0 - high, radix, 0 - low
    end
    return high, radix, low
end

function integers.bcd(words, shift, width)
    local high, low = 0, 0
    for place = floor((width - 1) / 4), 0, -1 do
        local digit = bits_at(words, shift + 4 * place, min(4, width - 4 * place))
        if digit > 9 then
            return nil
        elseif place >= 8 then
            high = high * 10 + digit
        else
            low = low * 10 + digit
        end
    end
    return high, 1e8, low
end

-- An IEEE 754 float with an exponent of this width, and a fraction of `size` bits.
local function ieee(words, exponent_width, size)
    local sign = 1 - 2 * bits_at(words, exponent_width + size, 1)
    local exponent, fraction = bits_at(words, size, exponent_width), bits_at(words, 0, size) / 2 ^ size
    local bias = 2 ^ (exponent_width - 1) - 1
    if exponent == 2 * bias + 1 then
        return fraction == 0 and sign * math.huge or 0 / 0
    end
    return sign * (exponent == 0 and 2 * fraction or 1 + fraction) * 2 ^ (exponent - bias)
end

-- A float whose leading bit is implied, as DEC and CAPS write it, in two parts that add up to it. Its
-- fraction is high * 2^16 + low, and `size` bits wide.
local function hidden_bit(negative, exponent, high, low, size)
    if exponent > 0 then
        local unit = (1 - 2 * negative) * 2 ^ (exponent - 129 - size)
        return (2 ^ size + high * 2 ^ 16) * unit, low * unit
    end
    return negative == 1 and 0 / 0 or high * 2 ^ (15 - size), low / 2 ^ (size + 1)
end

local function dec(words)
    local size = 16 * #words - 9
    local negative, exponent = bits_at(words, size + 8, 1), bits_at(words, size, 8)
    return hidden_bit(negative, exponent, bits_at(words, 16, size - 16), words[#words], size)
end

-- The floating-point encodings. Each returns the value, in two parts where one double cannot hold it.
local floats = { dec32 = dec, dec64 = dec }

function floats.ieee32(words)
    return ieee(words, 8, 23)
end

function floats.ieee64(words)
    return ieee(words, 11, 52)
end

floats["1750a32"] = function(words)
    return signed(bits_at(words, 8, 24), 24) * 2 ^ (signed(bits_at(words, 0, 8), 8) - 23)
end

floats["1750a48"] = function(words)
    local mantissa = signed(bits_at(words, 24, 24), 24) * 2 ^ 16 + words[3]
    return mantissa * 2 ^ (signed(bits_at(words, 16, 8), 8) - 39)
end

function floats.caps(words)
    local high = bits_at(words, 0, 15) * 256 + bits_at(words, 24, 8)
    local low = bits_at(words, 16, 8) * 256 + bits_at(words, 40, 8)
    return hidden_bit(bits_at(words, 15, 1), bits_at(words, 32, 8), high, low, 39)
end

function floats.dts16(words)
    return (1 - 2 * bits_at(words, 15, 1)) * bits_at(words, 4, 11) * 16 ^ bits_at(words, 0, 4)
end

local function text(words, shift, width)
    local characters = {}
    for at = 8 * floor((width - 1) / 8), 0, -8 do
        characters[#characters + 1] = string.char(floor(bits_at(words, shift + at, min(8, width - at))))
    end
    return (table.concat(characters):gsub("[\0 ]+$", ""):gsub("[^ -~]", "?"))
end

-- Applies the signal's scale and offset. A script written before `scaling` existed may hand its ICD to this
-- dissector, if this one is installed.
local function scaled(signal, high, low)
    return scaling.apply(signal.scaling or { in_doubles = { signal.scale, signal.offset, 1 } }, high, low)
end

-- The high and the low 32 of up to 64 bits.
function encodings.halves(words, shift, width)
    return bits_at(words, shift + 32, width - 32), bits_at(words, shift, min(width, 32))
end

-- The whole number high * radix + low, as a Wireshark field of this type takes it.
function encodings.whole(type, high, radix, low)
    if type == "int64" or type == "uint64" then
        local wide = type == "int64" and Int64 or UInt64
        return wide.new(floor(high)) * floor(radix) + floor(low)
    end
    return floor(high * radix + low)
end

-- The value for the signal's Wireshark field, or nil where the words hold no value.
function encodings.value(signal, words)
    local encoding, shift, width, type = signal.encoding, signal.shift, signal.width, signal.type
    if type == "bool" then
        return bits_at(words, shift, width) ~= 0
    elseif type == "string" then
        return text(words, shift, width)
    elseif floats[encoding] then
        local high, low = floats[encoding](words)
        return scaled(signal, high, low or 0)
    end
    local high, radix, low = integers[encoding](words, shift, width)
    if not high then
        return nil
    elseif type == "double" then
        return scaled(signal, high * radix, low)
    end
    return encodings.whole(type, high, radix, low)
end

return encodings
