-- Wireshark's fields, in the order of tables.fields and by name.
local tables = require("tables")

local fields = { by_name = {}, all = {} }

local function proto_field(field)
    local name, mask = tables.protocol .. "." .. field.name, field.mask ~= 0 and field.mask or nil
    if field.type == "bool" then
        return ProtoField.bool(name, field.title, mask and 16 or base.NONE, nil, mask)
    elseif field.type == "string" or field.type == "double" then
        return ProtoField[field.type](name, field.title)
    end
    return ProtoField[field.type](name, field.title, field.hexadecimal and base.HEX or base.DEC, nil, mask)
end

for index, field in ipairs(tables.fields) do
    fields.all[index] = proto_field(field)
    fields.by_name[field.name] = fields.all[index]
end

return fields
