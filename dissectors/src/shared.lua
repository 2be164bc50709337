-- One table for all lists with the same contents. Every collection walks all that is kept (collector.lua),
-- so a thousand kinds of transfer must not keep a thousand copies of one list.
local shared = {}

local by_contents = setmetatable({}, { __mode = "v" })

-- Returns `list`, or an earlier one with the same members. Tables and functions are compared by identity.
-- Nobody may change the result.
function shared.list(list)
    local texts = {}
    for index = 1, #list do
        texts[index] = tostring(list[index])
    end
    local key = table.concat(texts, "\0")
    local kept = by_contents[key] or list
    by_contents[key] = kept
    return kept
end

return shared
