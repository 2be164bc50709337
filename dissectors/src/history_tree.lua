-- The part of the tree that shows a packet's history. It differs for each packet, and so is never compiled.
local history = require("history")

local history_tree = {}

local add_item, set_generated, append_text -- Wireshark's methods, which are slow to look up

local function add(root, field, value, unit)
    if field and value then
        local item = add_item(root, field, value)
        set_generated(item)
        if unit then
            append_text(item, unit)
        end
    end
end

-- Adds the selected fields of a packet's history under `root`. Returns its former data, if they changed.
function history_tree.add(root, pinfo, bytes, selection, conclusion)
    if not add_item then
        add_item, set_generated, append_text = root.add, root.set_generated, root.append_text
    end
    local fields = selection.fields
    local found = history.of(pinfo, bytes, conclusion, fields.next)
    if not found then
        return nil
    end
    local unit = selection.visible and " s"
    add(root, fields.message, found.name)
    add(root, fields.previous, found.previous)
    add(root, fields.next, found.next)
    add(root, fields.interval, found.interval, unit)
    add(root, fields.retry, found.is_retry)
    add(root, fields.retry_of, found.is_retry and found.previous) -- nothing came between on the channel
    add(root, fields.changed, found.former_data ~= nil)
    add(root, fields.unchanged_for, found.unchanged_for, unit)
    return found.former_data
end

return history_tree
