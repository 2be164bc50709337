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

local latest -- what the last packet without a visible tree was wanted for

local function is_still_wanted(wanted, tree)
    local all, answers, referenced = fields.all, wanted.answers, tree.referenced
    for index = 1, #all do
        if referenced(tree, all[index]) ~= answers[index] then
            return false
        end
    end
    return true
end

local function referenced_in(tree)
    local wanted = { fields = {}, parts = {}, answers = {} }
    for index, field in ipairs(fields.all) do
        wanted.answers[index] = tree:referenced(field)
        if wanted.answers[index] then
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
-- The same table is returned for as long as the same fields are wanted.
function fields.wanted(tree, pinfo)
    -- Only in tshark's first pass is every packet dissected for the same purpose.
    local is_first_pass = not in_window and not pinfo.visited
    if is_first_pass and of_first_pass then
        return of_first_pass
    elseif tree.visible then
        return everything
    end
    if not (latest and is_still_wanted(latest, tree)) then
        latest = referenced_in(tree)
    end
    of_first_pass = is_first_pass and latest
    return latest
end

return fields
