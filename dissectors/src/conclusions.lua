-- All that is concluded about a packet. A bus repeats a few hundred kinds of transfer, so each kind is
-- worked out once, and found again by the start of its header and by the words that were looked at.
local artefacts = require("artefacts")
local experts = require("experts")
local packet = require("packet")
local response_times = require("response_times")
local roles = require("roles")
local rules = require("rules")
local summary = require("summary")
local tables = require("tables")
local tree = require("tree")

local byte, sub = string.byte, string.sub
local WORD_COUNT = tables.header.members.word_count
local KEY_SIZE = WORD_COUNT.offset + WORD_COUNT.size -- all that packet.read takes from the header
local MOST_KINDS = 10000
local WORD_VALUES = 0x10000

local transfers = {}

-- A decision tree, whose leaves are transfers. A branch is only a number, since tables would burden the
-- collector: it looks at the word at `positions[branch]`, and leads to `nodes[branch * WORD_VALUES + word]`.
-- The roots are in `nodes` too, under the start of the header.
local nodes, positions, count = {}, {}, 0

function transfers.forget()
    nodes, positions, count = {}, {}, 0
end

local function remember(message, transfer)
    if count >= MOST_KINDS then
        transfers.forget()
    end
    local bytes = message.bytes
    local key, seen = sub(bytes, 1, KEY_SIZE), {}
    for _, index in ipairs(message.looked_at) do
        if not seen[index] then
            seen[index] = true
            if not nodes[key] then
                positions[#positions + 1] = packet.word_offset(index) + 1
                nodes[key] = #positions
            end
            key = nodes[key] * WORD_VALUES + packet.uint16(bytes, packet.word_offset(index))
        end
    end
    nodes[key], count = transfer, count + 1
end

local function recall(bytes)
    local node = nodes[sub(bytes, 1, KEY_SIZE)]
    local position = positions[node]
    while position and position < #bytes do
        local high, low = byte(bytes, position, position + 1)
        node = nodes[node * WORD_VALUES + high * 256 + low]
        position = positions[node]
    end
    -- A packet that is cut short, or has tags, begins like one that is neither.
    return not position and node and node.size == #bytes and node
end

local function work_out(bytes)
    local message, problem, description = packet.read(bytes)
    if not message then
        return nil, problem, description
    end
    message.looked_at = {}
    local layout = roles.classify(message)
    local artefact = artefacts.of(message, layout)
    local notes, findings = summary.notes(message, layout), rules.judge(message, layout, artefact)
    -- It keeps no more than every packet needs, since the collector walks all that is kept.
    local transfer = {
        size = #bytes,
        line = artefact and summary.of_artefact(message, layout, artefact)
            or summary.line(message, layout, notes),
        experts = experts.of_transfer(message, layout, notes, findings),
        limits = findings.timed and response_times.limits(findings.timed),
        shape = tree.shape_of(message, layout),
    }
    if layout.first then
        transfer.source, transfer.destination = summary.ends(layout)
    end
    if not message.tags then
        remember(message, transfer)
    end
    return transfer
end

-- The transfer, or else what packet.read has against the packet.
function transfers.read(bytes)
    local transfer = recall(bytes)
    if transfer then
        return transfer
    end
    return work_out(bytes)
end

return transfers
