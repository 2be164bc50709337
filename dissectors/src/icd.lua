-- The signals of an ICD, which mil1553/wireshark/script.py writes out as data.
-- Matching follows Definition in mil1553/icd/model.py.
local encodings = require("encodings")
local packet = require("packet")
local roles = require("roles")
local tables = require("tables")
local validity = require("validity")

local icd = {}

local definitions, handle

local function proto_field(signal)
    local name, make = tables.protocol .. "." .. signal.field, ProtoField[signal.type]
    local unit = signal.unit and { " " .. signal.unit }
    if signal.type == "bool" then
        return make(name, signal.title, base.NONE, nil, nil, signal.description)
    elseif signal.type == "string" then
        return make(name, signal.title, base.ASCII, signal.description)
    elseif signal.type == "double" then
        return make(name, signal.title, nil, signal.description)
    end
    local display = unit and base.UNIT_STRING or base.DEC
    return make(name, signal.title, display, unit or signal.labels, nil, signal.description)
end

-- Takes an ICD's message definitions, while scripts load. A later ICD replaces an earlier one, so that -X
-- wins over what is installed.
function icd.use(messages)
    if not icd.proto then
        icd.proto = Proto(tables.protocol .. ".icd", "MIL-STD-1553 signals")
        function icd.proto.dissector() end -- only through this can we ask whether any signal is wanted
        handle = icd.proto.dissector
    end
    local fields = icd.proto.fields
    for index = #fields, 1, -1 do
        fields[index] = nil
    end
    definitions = messages
    for _, definition in ipairs(messages) do
        for _, signal in ipairs(definition.signals) do
            signal.proto_field = proto_field(signal)
            fields[#fields + 1] = signal.proto_field
        end
    end
end

-- Whether a command has this T/R bit, and addresses the terminal and a subaddress that a definition wants.
local function is_end(command, tr, wanted)
    return command and command.tr == tr and command.rt == wanted.rt and wanted.subaddresses[command.sa]
end

local function has_end(layout, tr, wanted)
    return not wanted or is_end(layout.first, tr, wanted) or is_end(layout.second, tr, wanted)
end

function icd.matches(definition, message, layout, channel_key)
    return has_end(layout, 1, definition.transmit) and has_end(layout, 0, definition.receive)
        and (definition.rt_rt == nil or definition.rt_rt == (layout.second ~= nil))
        and (not definition.mode or definition.mode == layout.first.mode)
        and (not definition.channels or definition.channels[message.channel])
        and (not definition.channel_keys or definition.channel_keys[channel_key])
end

-- The definitions that match a kind of transfer, and where its data words are.
local function payload_of(bytes)
    local message = packet.read(bytes)
    local layout, channel_key = roles.classify(message), packet.channel_key(message)
    local payload = { start = layout.data_start, count = layout.data_count, details = message.details }
    for _, definition in ipairs(layout.first and definitions or {}) do
        if icd.matches(definition, message, layout, channel_key) then
            payload[#payload + 1] = definition
        end
    end
    payload.is_valid = validity.is_valid(message, layout)
    return payload
end

-- Adds a signal's value, if all its words are there and known.
local function add_signal(parent, tvb, bytes, payload, signal)
    local first, count, words = payload.start + signal.word - 1, signal.words, {}
    if first + count > payload.start + payload.count then
        return
    end
    for step = 0, count - 1 do
        if payload.details and payload.details[first + step].unknown then
            return
        end
        local place = signal.low_word_first and count - step or step + 1
        words[place] = packet.uint16(bytes, packet.word_offset(first + step))
    end
    local value = encodings.value(signal, words)
    if value ~= nil then
        local item = parent:add(signal.proto_field, tvb(packet.word_offset(first), 2 * count), value)
        if signal.unit and signal.type == "double" then
            item:append_text(" " .. signal.unit) -- Wireshark 4.0 does not show a double's own unit
        end
    end
end

-- Adds a subtree for each definition that matches the packet, with the signals that are wanted.
function icd.add(root, tvb, bytes, conclusion)
    local payload = conclusion.payload or payload_of(bytes)
    conclusion.payload = payload
    if #payload == 0 or not root:referenced(handle) then
        return
    end
    local range = payload.count > 0 and tvb(packet.word_offset(payload.start), 2 * payload.count) or tvb()
    for _, definition in ipairs(payload) do
        local parent = root:add(icd.proto, range)
        parent:set_text("ICD: " .. definition.title .. (payload.is_valid and "" or " (invalid: no values)"))
        for _, signal in ipairs(payload.is_valid and definition.signals or {}) do
            if root:referenced(signal.proto_field) then
                add_signal(parent, tvb, bytes, payload, signal)
            end
        end
    end
end

return icd
