-- Adds items to the tree of one packet, leaving out those that are not wanted.
local fields = require("fields")

local byte, format = string.byte, string.format

local Items = {}
Items.__index = Items

-- `former` holds the bytes of the message's last data, if they have changed.
function Items.new(tvb, bytes, selection, former)
    local items = {
        tvb = tvb, bytes = bytes, fields = selection.fields, visible = selection.visible, former = former,
    }
    return setmetatable(items, Items)
end

-- Adds a field, and returns its item. Without `value`, the field is read from its bytes. A field that is left
-- out returns `parent`, which then gets its children.
function Items:add(parent, name, offset, size, value, remark)
    local field = self.fields[name]
    if not field then
        return parent
    end
    local range = self.tvb(offset, size)
    local item = value == nil and parent:add(field, range) or parent:add(field, range, value)
    if remark and self.visible then
        item:append_text(remark)
    end
    return item
end

-- Adds a field that is there for filters, and would only repeat another line of the tree.
function Items:add_hidden(parent, name, offset, size, value)
    if self.fields[name] then
        self:add(parent, name, offset, size, value):set_hidden()
    end
end

-- Adds a field that is concluded, not recorded, and returns what `add` does.
function Items:add_derived(parent, name, offset, size, value, remark)
    local item = self:add(parent, name, offset, size, value, remark)
    if self.fields[name] then
        item:set_generated()
    end
    return item
end

-- Adds a member of the packet whose presence or given value differs between packets of one kind.
-- `read(bytes, member)` returns whether it is present, and then any value to give it.
function Items:add_varying(parent, name, member, read, remark)
    if self.fields[name] then
        local is_present, value = read(self.bytes, member)
        if is_present then
            self:add(parent, name, member.offset, member.size, value, remark)
        end
    end
end

-- Gives the item of a data word its former value, if that was another.
function Items.mark_change(item, bytes, offset, number, former)
    local old_high, old_low = byte(former, 2 * number - 1, 2 * number)
    local high, low = byte(bytes, offset + 1, offset + 2)
    if low ~= old_low or high ~= old_high then
        local old = old_high * 256 + old_low
        item:append_text(format(" [changed, was 0x%04x (%d)]", old, old))
    end
end

function Items:add_data_word(parent, number, offset)
    if not self.visible then
        return self:add(parent, "data." .. number, offset, 2)
    end
    local item = parent:add(fields.shown_data[number], self.tvb(offset, 2))
    if self.former then
        Items.mark_change(item, self.bytes, offset, number, self.former)
    end
    return item
end

function Items:add_label(parent, offset, size, text)
    return self.visible and parent:add(self.tvb(offset, size), text) or parent
end

return Items
