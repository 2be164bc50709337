-- Compiles an outline (outliner.lua) to a builder: a Lua function that adds its items to a packet's tree, and
-- does nothing but call Wireshark. For a visible tree, part of one reads:
--
--     span = range(tvb, 40, 2)
--     item1 = add(item0, fields["cmd"], span)
--     append_text(item1, constants[9])
--     item2 = add(item1, fields["rt"], span)
--
-- For an invisible tree it asks about each field, since a selection may hold more than is wanted just now:
--
--     if referenced(item0, fields["rt"]) then
--     span = range(tvb, 40, 2)
--     item1 = add(item0, fields["rt"], span)
--     end
--
-- Values and texts are in `constants`, not in the source. So all kinds of transfer with the same shape share
-- one builder, and nothing but offsets and sizes can go from a packet into code.
local Items = require("items")
local fields = require("fields")
local shared = require("shared")

local OPENING = [[
local fields, shown_data, mark_change, item, tvb = ...
local add, append_text, referenced, set_hidden = item.add, item.append_text, item.referenced, item.set_hidden
local range = tvb.range
return function(item0, tvb, bytes, constants, former)
local item1, item2, item3, item4, span, is_present, value]]

-- The source of a builder, while it is being written. An item is in the variable that its depth names.
local Source = {}
Source.__index = Source

function Source:line(format, ...)
    self.lines[#self.lines + 1] = format:format(...)
end

-- Keeps a value among the constants, and returns the expression for it.
function Source:constant(value)
    self.constants[#self.constants + 1] = value
    return ("constants[%d]"):format(#self.constants)
end

function Source:begin_if(condition)
    self:line("if %s then", condition)
end

function Source:end_if()
    self:line("end")
    self.offset = nil -- `span` may or may not have been set
end

-- Neighbours often stand over the same bytes, and then share one range.
function Source:set_span(entry)
    if entry.offset ~= self.offset or entry.size ~= self.size then
        self:line("span = range(tvb, %d, %d)", entry.offset, entry.size)
        self.offset, self.size = entry.offset, entry.size
    end
end

function Source:add_item(entry, depth)
    self:set_span(entry)
    if not entry.name then
        self:line("item%d = add(item%d, span, %s)", depth, depth - 1, self:constant(entry.value))
    elseif entry.data_word then
        self:line("item%d = add(item%d, shown_data[%d], span)", depth, depth - 1, entry.data_word)
    elseif entry.value ~= nil then
        local value = self:constant(entry.value)
        self:line("item%d = add(item%d, fields[%q], span, %s)", depth, depth - 1, entry.name, value)
    elseif entry.read then
        -- To Wireshark, a value of nil is not the same as none.
        self:begin_if("value == nil")
        self:line("item%d = add(item%d, fields[%q], span)", depth, depth - 1, entry.name)
        self:line("else item%d = add(item%d, fields[%q], span, value)", depth, depth - 1, entry.name)
        self:end_if()
    else
        self:line("item%d = add(item%d, fields[%q], span)", depth, depth - 1, entry.name)
    end
end

function Source:decorate_item(entry, depth)
    if entry.hidden then
        self:line("set_hidden(item%d)", depth)
    end
    if entry.generated then
        self:line("item%d:set_generated()", depth)
    end
    if entry.prefix then
        self:line("item%d:prepend_text(%s)", depth, self:constant(entry.prefix))
    end
    if entry.suffix then
        self:line("append_text(item%d, %s)", depth, self:constant(entry.suffix))
    end
    if entry.data_word then
        local arguments = ("item%d, bytes, %d, %d, former"):format(depth, entry.offset, entry.data_word)
        self:line("if former then mark_change(%s) end", arguments)
    end
end

function Source:add_entries(entries, depth)
    for _, entry in ipairs(entries) do
        if entry.read then
            local read, member = self:constant(entry.read), self:constant(entry.member)
            self:line("is_present, value = %s(bytes, %s)", read, member)
            self:begin_if("is_present")
        end
        self:add_item(entry, depth)
        if self.visible then
            self:decorate_item(entry, depth)
            self:add_entries(entry, depth + 1)
        end
        if entry.read then
            self:end_if()
        end
    end
end

function Source:add_referenced(outline)
    for _, occurrences in ipairs(outline) do
        self:begin_if(("referenced(item0, fields[%q])"):format(occurrences.name))
        self:add_entries(occurrences, 1)
        self:end_if()
    end
end

local builders = {}

local by_source = setmetatable({}, { __mode = "v" })

-- Compiles an outline to a list of constants, which ends with their builder.
-- `item` and `tvb` are any of their classes, whose methods are slow to look up and so are looked up here.
function builders.compile(outline, visible, item, tvb)
    local source = setmetatable({ lines = { OPENING }, constants = {}, visible = visible }, Source)
    if visible then
        source:add_entries(outline, 1)
    else
        source:add_referenced(outline)
    end
    source:line("end")
    local text = table.concat(source.lines, "\n")
    local builder = by_source[text]
    if not builder then
        local chunk = assert(load(text, "=builder", "t", {}))
        builder = chunk(fields.by_name, fields.shown_data, Items.mark_change, item, tvb)
    end
    by_source[text] = builder
    table.insert(source.constants, builder)
    return shared.list(source.constants)
end

-- Adds the items of a list from builders.compile to a packet's tree.
function builders.run(compiled, root, tvb, bytes, former)
    compiled[#compiled](root, tvb, bytes, compiled, former)
end

return builders
