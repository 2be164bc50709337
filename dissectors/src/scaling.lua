-- Computes x * scale + offset as the double nearest to the exact result, in the three ways of
-- mil1553/icd/scaling.py. All arithmetic is in doubles, so Lua 5.2 and 5.4 agree.
local abs, max, min = math.abs, math.max, math.min

local scaling = {}

local SPLITTER, RELATIVE_ERROR, UNDERFLOW = 2 ^ 27 + 1, 2 ^ -96, 2 ^ -960
local DOUBLE_BITS, LEAST_EXPONENT = 53, -1074

-- A long number is a list of digits in this base, lowest first. Its digits all have the number's sign.
local DIGIT_BITS = 16
local BASE = 2 ^ DIGIT_BITS
local ONE, MINUS_ONE, TWO = { 1 }, { -1 }, { 2 }

-- The long number for `whole` times BASE ^ places.
local function long(whole, places)
    local digits = {}
    for place = 1, places do
        digits[place] = 0
    end
    while whole ~= 0 do
        local digit = math.fmod(whole, BASE)
        digits[#digits + 1], whole = digit, (whole - digit) / BASE
    end
    return digits
end

local function power_of_two(exponent)
    return long(2 ^ (exponent % DIGIT_BITS), math.floor(exponent / DIGIT_BITS))
end

-- The digits of sign * sums, where a sum may be of any size and sign; nil if that number is negative.
local function carried(sums, sign)
    local digits, carry = {}, 0
    while #digits < #sums or carry > 0 do
        local sum = sign * (sums[#digits + 1] or 0) + carry
        local digit = sum % BASE
        digits[#digits + 1], carry = sign * digit, (sum - digit) / BASE
    end
    while digits[#digits] == 0 do
        digits[#digits] = nil
    end
    return carry == 0 and digits or nil
end

-- The long number one * other + addend.
local function multiply_add(one, other, addend)
    local sums = {}
    for place = 1, max(#one + #other, #addend) do
        sums[place] = addend[place] or 0
    end
    for i, digit in ipairs(one) do
        for j = 1, digit == 0 and 0 or #other do
            sums[i + j - 1] = sums[i + j - 1] + digit * other[j]
        end
    end
    return carried(sums, 1) or carried(sums, -1)
end

local function sign_of(number)
    local top = number[#number] or 0
    if top == 0 then
        return 0
    end
    return top > 0 and 1 or -1
end

local function difference(one, other)
    return multiply_add(MINUS_ONE, other, one)
end

-- The double nearest to the quotient of two positive long numbers, by long division in binary.
local function quotient(dividend, divisor)
    local exponent = DIGIT_BITS * (#dividend - #divisor + 1) -- the quotient is below 2 ^ exponent
    if exponent > 0 then
        divisor = multiply_add(power_of_two(exponent), divisor, {})
    else
        dividend = multiply_add(power_of_two(-exponent), dividend, {})
    end
    if exponent < LEAST_EXPONENT then
        return 0.0
    end
    local mantissa = 0.0
    while true do
        dividend = multiply_add(TWO, dividend, {})
        local left = difference(dividend, divisor)
        local sign = sign_of(left)
        if mantissa >= 2 ^ (DOUBLE_BITS - 1) or exponent == LEAST_EXPONENT then
            local rounds_up = sign > 0 or (sign == 0 and mantissa % 2 == 1)
            return (rounds_up and mantissa + 1 or mantissa) * 2 ^ min(exponent, 1023)
        end
        mantissa, exponent = 2 * mantissa, exponent - 1
        if sign >= 0 then
            mantissa, dividend = mantissa + 1, left
        end
    end
end

-- The number as a whole one, and the places after the point that this took.
local function without_point(number)
    local places = 0
    while number % 1 ~= 0 do
        number, places = number * BASE, places + 1
    end
    return number, places
end

-- The scaled value of x + rest, worked out in long numbers.
local function exact(by, x, rest)
    local x_whole, x_places = without_point(x)
    local rest_whole, rest_places = without_point(rest)
    local places = max(x_places, rest_places)
    local unit = long(1, places)
    local whole = multiply_add(ONE, long(x_whole, places - x_places), long(rest_whole, places - rest_places))
    local dividend = multiply_add(whole, by.factor, multiply_add(unit, by.addend, {}))
    local sign = sign_of(dividend)
    if sign == 0 then
        return 0.0
    end
    return sign * quotient(multiply_add({ sign }, dividend, {}), multiply_add(unit, by.divisor, {}))
end

-- The rounding error of total = one + other (Knuth's two-sum).
local function sum_error(one, other, total)
    local added = total - one
    return (one - (total - added)) + (other - added)
end

-- Splits a double into two parts of 26 bits, whose products are exact (Veltkamp's split).
local function halves(number)
    local spread = number * SPLITTER
    local top = spread - (spread - number)
    return top, number - top
end

-- The rounding error of product = x * scale (Dekker's two-product).
local function product_error(x, scale, product)
    local x_top, x_bottom = halves(x)
    local top, bottom = halves(scale)
    return x_top * top - product + x_top * bottom + x_bottom * top + x_bottom * bottom
end

-- The scaled value of high + low. `by` is a Scaling, as mil1553/wireshark/script.py writes it.
function scaling.apply(by, high, low)
    local x, in_doubles = high + low, by.in_doubles
    if in_doubles then
        return (x * in_doubles[1] + in_doubles[2]) / in_doubles[3]
    elseif x ~= x or abs(x) == math.huge then
        return x * sign_of(by.factor)
    end
    local rest, scale, offset = sum_error(high, low, x), by.scale[1], by.offset[1]
    local product = x * scale
    local total = product + offset
    local tail = product_error(x, scale, product) + sum_error(product, offset, total)
        + (x * by.scale[2] + rest * scale + by.offset[2])
    local error_bound = (abs(product) + abs(offset)) * RELATIVE_ERROR + (abs(x) + 1) * UNDERFLOW
    local at_least, at_most = total + (tail - error_bound), total + (tail + error_bound)
    return at_least == at_most and at_least or exact(by, x, rest)
end

return scaling
