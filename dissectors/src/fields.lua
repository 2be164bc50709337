-- Wireshark's fields, in the order of tables.fields and by name.
local tables = require("tables")

local fields = { by_name = {}, all = {}, shown_data = {} }
local titles = {}

local function proto_field(field)
    local name, mask = tables.protocol .. "." .. field.name, field.mask ~= 0 and field.mask or nil
    if field.type == "bool" then
        return ProtoField.bool(name, field.title, mask and 16 or base.NONE, nil, mask)
    elseif field.type == "string" or field.type == "double" or field.type == "framenum" then
        return ProtoField[field.type](name, field.title)
    end
    return ProtoField[field.type](name, field.title, field.hexadecimal and base.HEX or base.DEC, nil, mask)
end

for index, field in ipairs(tables.fields) do
    fields.all[index] = proto_field(field)
    fields.by_name[field.name] = fields.all[index]
    titles[field.name] = field.title
end

-- A visible tree has these twins of data.1 to data.32, which read in decimal too. The fields themselves
-- stay hexadecimal, for the sake of columns. Appending the decimal to each item would be much slower.
for number = 1, tables.max_data_words do
    local name = "data." .. number
    fields.shown_data[number] = ProtoField.uint16(tables.protocol .. "." .. name, titles[name], base.HEX_DEC)
end

return fields
