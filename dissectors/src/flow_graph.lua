-- Gives a transfer's ends network addresses, which is the only way for Lua into Wireshark's Flow Graph.
-- Lua can make none but IP and Ethernet addresses, so they read 0.SOURCE.CHANNEL.TERMINAL.
local bits = require("bits")
local summary = require("summary")
local tables = require("tables")
local traits = require("traits")

local OTHER_ENDS = { BC = 100, Broadcast = tables.broadcast, ["RT ?"] = 255 }

local flow_graph = { is_on = false }

local addresses = bits.memo(Address.ip)

-- The addresses of the data's sender and receiver. A channel above 255 has its high byte first.
function flow_graph.ends(message, layout)
    local low, source = message.channel % 256, traits.source(message.bytes) % 256
    local ends = { summary.ends(layout) }
    for index, name in ipairs(ends) do
        local terminal = OTHER_ENDS[name] or tonumber(name:match("%d+"))
        ends[index] = addresses[("%d.%d.%d.%d"):format((message.channel - low) / 256, source, low, terminal)]
    end
    return ends
end

-- The graph reads one pair or the other, as its setting says.
function flow_graph.set_addresses(pinfo, ends)
    pinfo.src, pinfo.dst = table.unpack(ends)
    pinfo.net_src, pinfo.net_dst = table.unpack(ends)
end

return flow_graph
