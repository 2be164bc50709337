-- Bit fields by arithmetic, since Lua 5.2 and 5.4 share no bitwise operation.
local floor = math.floor

local bits = {}

function bits.of(field, word)
    return floor(word / field.unit) % field.span
end

-- A table that computes each entry when it is first asked for, and lets the collector have those not in use.
function bits.memo(compute)
    return setmetatable({}, {
        __mode = "kv",
        __index = function(known, key)
            local value = compute(key)
            known[key] = value
            return value
        end,
    })
end

-- reader[word] lists those of `fields` that are not 0 in the word, and has them by name too.
function bits.reader(fields)
    return bits.memo(function(word)
        local set = {}
        for _, field in ipairs(fields) do
            if bits.of(field, word) ~= 0 then
                set[#set + 1], set[field.name] = field, field
            end
        end
        return set
    end)
end

return bits
