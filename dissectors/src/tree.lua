-- The items under the protocol's own. Where the tree is not shown, they are listed once for each kind of
-- transfer (transfers.lua), and added from that list.
local Items = require("items")
local header_tree = require("header_tree")
local packet = require("packet")
local roles = require("roles")
local word_tree = require("word_tree")

local tree = {}

local function add_parts(items, root, parts, tvb)
    local message = packet.read(tvb:raw())
    local layout = roles.classify(message)
    if parts.header then
        header_tree.add(items, root, message)
    end
    if parts.transfer then
        word_tree.add_transfer(items, root, message, layout)
    end
    word_tree.add_words(items, root, message, layout, parts)
    if parts.tag and message.tags then
        header_tree.add_tags(items, root, message)
    end
end

-- A listed item reads its value from each packet's bytes. But where more than the kind decides whether
-- an item is there, or what value it is given, it cannot be listed.
local LISTED_PARTS = {
    header = true, transfer = true, command = true, status = true, data = true, stray = true, word = true,
    detail = true, tag = true, -- a packet with tags is a kind of its own
}
local UNLISTED_FIELDS = { "response_time", "counter_ns", "precision_ns", "gap_precision_ns" }

local function can_list(wanted)
    for part in pairs(wanted.parts) do
        if not LISTED_PARTS[part] then
            return false
        end
    end
    for _, name in ipairs(UNLISTED_FIELDS) do
        if wanted.fields[name] then
            return false
        end
    end
    return not wanted.visible
end

-- Stands in for Items. Each item takes four places: field, offset, size, and value or false.
local Lister = setmetatable({}, Items)
Lister.__index = Lister

function Lister:add(_, name, offset, size, value)
    local field, list, last = self.fields[name], self.list, #self.list
    if field then
        list[last + 1], list[last + 2], list[last + 3], list[last + 4] = field, offset, size, value or false
    end
end

Lister.add_hidden, Lister.add_derived = Lister.add, Lister.add

local add, range -- Wireshark's methods, which are slow to look up

-- Returns the protocol's item.
function tree.add(parent, proto, tvb, wanted, transfer)
    if not add then
        add, range = parent.add, tvb.range
    end
    local root, list = add(parent, proto, range(tvb)), transfer.list
    if transfer.listed_for ~= wanted then
        if wanted.can_list == nil then
            wanted.can_list = can_list(wanted)
        end
        if not wanted.can_list then
            add_parts(Items.new(tvb, wanted), root, wanted.parts, tvb)
            return root
        end
        list = {}
        add_parts(setmetatable({ fields = wanted.fields, list = list }, Lister), nil, wanted.parts, tvb)
        transfer.list, transfer.listed_for = list, wanted
    end
    for at = 1, #list, 4 do
        local bytes, value = range(tvb, list[at + 1], list[at + 2]), list[at + 3]
        if value then
            add(root, list[at], bytes, value)
        else
            add(root, list[at], bytes)
        end
    end
    return root
end

return tree
