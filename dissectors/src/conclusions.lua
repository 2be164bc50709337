-- The conclusion about a packet: its Info line, expert items, response time limits and tree shape.
-- A bus repeats a few hundred kinds of transfer. So the conclusion is worked out once for each kind, and
-- found again by the start of the packet's header and by the words that were looked at to reach it.
local artefacts = require("artefacts")
local experts = require("experts")
local names = require("names")
local flow_graph = require("flow_graph")
local packet = require("packet")
local payloads = require("payloads")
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

local conclusions = {}

-- A decision tree, whose leaves are conclusions. A branch is only a number, since tables would burden the
-- collector: it looks at the word at `positions[branch]`, and leads to `nodes[branch * WORD_VALUES + word]`.
-- The roots are in `nodes` too, under the start of the header.
local nodes, positions, count = {}, {}, 0

function conclusions.forget()
    nodes, positions, count = {}, {}, 0
end

-- Puts a conclusion in the decision tree, under the words of the message that were looked at.
local function remember(message, conclusion)
    if count >= MOST_KINDS then
        conclusions.forget()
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
    nodes[key] = conclusion
    count = count + 1
end

-- The conclusion about an earlier packet of the same kind, if there was one.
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
    -- A conclusion keeps no more than every packet needs, since the collector walks all that is kept.
    local conclusion = {
        size = #bytes,
        line = artefact and summary.of_artefact(message, layout, artefact)
            or summary.line(message, layout, notes),
        experts = experts.of_transfer(message, layout, notes, findings),
        limits = findings.timed and response_times.limits(findings.timed),
        shape = tree.shape_of(message, layout),
        own_payload = not artefact and payloads.find(message, layout) or nil,
    }
    if layout.first then
        conclusion.source, conclusion.destination = summary.ends(layout)
        names.add_to(conclusion, message, layout, artefact)
    end
    if flow_graph.is_on and layout.first then
        conclusion.addresses = flow_graph.ends(message, layout)
    end
    if not message.tags then
        remember(message, conclusion)
    end
    return conclusion
end

-- The conclusion about a packet, or else nil and the problem that packet.read found.
function conclusions.of(bytes)
    local conclusion = recall(bytes)
    if conclusion then
        return conclusion
    end
    return work_out(bytes)
end

return conclusions
