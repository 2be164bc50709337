-- Wireshark's fields, and which of them the present dissection has any use for.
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

local everything = { visible = true, fields = fields.by_name, parts = {} }
for index, field in ipairs(tables.fields) do
    fields.all[index] = proto_field(field)
    fields.by_name[field.name], everything.parts[field.part] = fields.all[index], true
end

local function referenced_in(tree)
    local wanted, referenced = { fields = {}, parts = {} }, tree.referenced
    for index, field in ipairs(fields.all) do
        if referenced(tree, field) then
            local definition = tables.fields[index]
            wanted.fields[definition.name], wanted.parts[definition.part] = field, true
        end
    end
    return wanted
end

local in_window = gui_enabled()
local of_first_pass

function fields.start_capture()
    of_first_pass = nil
end

-- Adding items is most of the cost, so those that no filter, column or tap refers to are left out.
function fields.wanted(tree, pinfo)
    if tree.visible then
        return everything
    end
    -- Only in tshark's first pass is every packet dissected for the same purpose.
    if in_window or pinfo.visited then
        return referenced_in(tree)
    end
    of_first_pass = of_first_pass or referenced_in(tree)
    return of_first_pass
end

return fields
