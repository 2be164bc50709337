-- The table on which users hang dissectors of their own for a message's data words.
local packet = require("packet")
local summary = require("summary")
local tables = require("tables")
local traits = require("traits")
local validity = require("validity")

local dissectors = DissectorTable.new(tables.protocol .. ".payload", "MIL-STD-1553 payload", ftypes.STRING)

local payloads = {}

-- The `key` of the dissector for a transfer that is no artefact, with the `offset` and `size` of its data; or
-- nil. The message's own name comes first, then the transmit command of RT-to-RT, then the first command.
function payloads.find(message, layout)
    if layout.data_count == 0 then
        return nil
    end
    local keys = { traits.message_name(message, layout.first, layout.second) }
    keys[2] = layout.second and summary.command_texts[layout.second]
    keys[#keys + 1] = summary.command_texts[layout.first]
    for _, key in ipairs(keys) do
        if dissectors:get_dissector(key) and validity.has_whole_data(message, layout) then
            return { key = key, offset = packet.word_offset(layout.data_start), size = 2 * layout.data_count }
        end
    end
end

function payloads.dissect(payload, tvb, pinfo, tree)
    dissectors:try(payload.key, tvb(payload.offset, payload.size):tvb(), pinfo, tree)
end

return payloads
