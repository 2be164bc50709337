-- Takes our packets from all sixteen USER link types, and leaves other packets to whoever had them.
local tables = require("tables")

local link_types = { choices = {} }

local encapsulations = DissectorTable.get("wtap_encap")
local earlier = {} -- the dissector that each link type had before
local ours -- the link type that carries nothing else
local passing_on -- whether a foreign packet is with its earlier dissector just now

local function encapsulation_of(user)
    return wtap_encaps["USER" .. user]
end

for user = 0, tables.user_link_types - 1 do
    link_types.choices[user + 1] = { user + 1, "USER" .. user, user }
end

function link_types.register(proto)
    for user = 0, tables.user_link_types - 1 do
        earlier[encapsulation_of(user)] = encapsulations:get_dissector(encapsulation_of(user))
        encapsulations:add(encapsulation_of(user), proto)
    end
    ours = encapsulation_of(tables.default_user)
end

-- The chosen link type is ours alone, even if a plugin that loaded later has taken it.
function link_types.choose(proto, user)
    ours = encapsulation_of(user)
    encapsulations:add(ours, proto)
end

-- Offers a foreign packet to the dissector that its link type had before. Says whether there is one.
function link_types.pass_on(tvb, pinfo, tree)
    local dissector = pinfo.match_uint ~= ours and earlier[pinfo.match_uint]
    -- Wireshark's own table of user link types may lead straight back here.
    if not dissector or passing_on then
        return false
    end
    passing_on = true
    pcall(dissector.call, dissector, tvb, pinfo, tree) -- Wireshark has already shown any failure
    passing_on = false
    return true
end

return link_types
