-- An Outliner stands in for Items, and notes what is added as an outline, which builders.lua turns into code.
--
-- An outline is a list of entries. An entry has `offset`, `size`, and the `name` of a field unless it is a
-- label. It may have `value` (a label's text), `read` and `member` (see Items:add_varying), `prefix`,
-- `suffix`, `hidden`, `generated` and its number as a `data_word`. Its children are its list part.
-- The outline of an invisible tree is by field instead: each entry has only a `name`, and as children that
-- field's occurrences.
local Items = require("items")

-- An entry takes the calls that are made on one of Wireshark's tree items.
local Entry = {}
Entry.__index = Entry

function Entry:set_hidden()
    self.hidden = true
end

function Entry:set_generated()
    self.generated = true
end

function Entry:prepend_text(text)
    self.prefix = text .. (self.prefix or "")
end

function Entry:append_text(text)
    self.suffix = (self.suffix or "") .. text
end

local function attach(parent, entry)
    parent[#parent + 1] = entry
    return setmetatable(entry, Entry)
end

local Outliner = setmetatable({}, Items)
Outliner.__index = Outliner

function Outliner.new(selection)
    local outliner = { fields = selection.fields, visible = selection.visible, outline = {}, by_name = {} }
    return setmetatable(outliner, Outliner)
end

function Outliner:occurrences_of(name)
    self.by_name[name] = self.by_name[name] or attach(self.outline, { name = name })
    return self.by_name[name]
end

function Outliner:add(parent, name, offset, size, value, remark)
    if not self.fields[name] then
        return parent
    end
    local entry = { name = name, offset = offset, size = size, value = value }
    if not self.visible then
        return attach(self:occurrences_of(name), entry)
    end
    entry.suffix = remark or nil
    return attach(parent, entry)
end

function Outliner:add_varying(parent, name, member, read, remark)
    if self.fields[name] then
        local entry = self:add(parent, name, member.offset, member.size, nil, remark)
        entry.read, entry.member = read, member
    end
end

function Outliner:add_data_word(parent, number, offset)
    local entry = self:add(parent, "data." .. number, offset, 2)
    if self.visible then
        entry.data_word = number
    end
    return entry
end

function Outliner:add_label(parent, offset, size, text)
    return self.visible and attach(parent, { offset = offset, size = size, value = text }) or parent
end

return Outliner
