-- The signals of an ICD, which mil1553/wireshark/script.py writes out as data.
-- Matching follows Definition in mil1553/icd/model.py.
local answers = require("answers")
local encodings = require("encodings")
local experts = require("experts")
local packet = require("packet")
local raw = require("raw")
local roles = require("roles")
local tables = require("tables")
local validity = require("validity")

local NONE = {}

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

-- A limit as the type of its signal's values. That of a whole number comes as its high and low 32 bits.
local function bound(signal, limit)
    return type(limit) == "table" and encodings.whole(signal.type, limit[1], 2 ^ 32, limit[2]) or limit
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
            if signal.least or signal.most then
                signal.least, signal.most = bound(signal, signal.least), bound(signal, signal.most)
                definition.limited = definition.limited or {}
                table.insert(definition.limited, signal)
            end
        end
        if definition.checksum then
            definition.checksum.proto_field = proto_field(definition.checksum)
            fields[#fields + 1] = definition.checksum.proto_field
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

-- The definitions that match the commands of a kind of transfer, and where its data words are.
local function payload_of(bytes)
    local message = packet.read(bytes)
    local layout, channel_key = roles.classify(message), packet.channel_key(message)
    local payload = raw.payload_of(message, layout)
    for _, definition in ipairs(layout.first and definitions or {}) do
        if icd.matches(definition, message, layout, channel_key) then
            payload[#payload + 1] = definition
            payload.is_judged = payload.is_judged or definition.checksum or definition.limited
        end
    end
    payload.is_valid = validity.is_valid(message, layout)
    local opening = payload.is_judged and answers.of(message, layout)
    payload.sender = opening and opening.rt
    return payload
end

-- A signal's value. If it has none, nil and any reason that the ICD gives.
local function value_of(signal, definition, bytes, payload)
    local words = raw.words(bytes, payload, signal)
    if not words then
        return nil
    end
    local failed = signal.valid_if and raw.failed(definition, signal.valid_if, bytes, payload)
    if failed then
        return nil, "invalid, by " .. failed.title
    end
    local code = signal.no_values and raw.look_up(signal.no_values, words, signal)
    if code then
        return nil, code
    end
    return encodings.value(signal, words)
end

local function data_range(tvb, payload, word, count)
    return tvb(packet.word_offset(payload.start + word - 1), 2 * count)
end

-- Adds a signal's value, or else a line of text that no filter takes for one.
local function add_signal(parent, tvb, bytes, payload, definition, signal)
    local value, reason = value_of(signal, definition, bytes, payload)
    if value == nil and not reason then
        return
    end
    local range = data_range(tvb, payload, signal.word, signal.words)
    if reason then
        parent:add(range, signal.title .. ": " .. reason)
    else
        local item = parent:add(signal.proto_field, range, value)
        if signal.unit and signal.type == "double" then
            item:append_text(" " .. signal.unit) -- Wireshark 4.0 does not show a double's own unit
        end
    end
end

local function report(root, rule, payload, remark)
    experts.add(root, { experts.of_finding({ rule = rule, rt = payload.sender, remark = remark }) })
end

-- Tests a definition's checksum, and reports a wrong one. Returns whether it is wrong.
local function judge_checksum(root, parent, tvb, bytes, payload, definition)
    local found, due, word = raw.checksum(definition.checksum, bytes, payload)
    if not found then
        return false
    end
    if parent then
        local range = data_range(tvb, payload, word, 1)
        parent:add(definition.checksum.proto_field, range, found ~= due):set_generated()
    end
    if found ~= due then
        local remark = ("%s has %04X instead of %04X"):format(definition.title, found, due)
        report(root, "bad_checksum_word", payload, remark)
    end
    return found ~= due
end

-- The limit of a signal of more than 32 bits is one of Wireshark's 64-bit integers, and not a number.
local function limit_text(limit)
    return type(limit) == "number" and ("%.15g"):format(limit) or tostring(limit)
end

-- Reports the values that are beyond their limits. Follows mil1553/icd/limits.py.
local function judge_limits(root, bytes, payload, definition)
    for _, signal in ipairs(definition.limited or NONE) do
        local value = value_of(signal, definition, bytes, payload)
        local is_low = value and signal.least and value < signal.least
        if is_low or value and signal.most and value > signal.most then
            -- The text has the limit and not the value, since the expert summary has a line for each text.
            local limit = is_low and signal.least or signal.most
            local side = (is_low and "below " or "above ") .. limit_text(limit)
            local unit = signal.unit and " " .. signal.unit or ""
            local remark = ("%s.%s is %s%s"):format(definition.title, signal.title, side, unit)
            report(root, "out_of_limits", payload, remark)
        end
    end
end

-- Adds a definition's expert items, and if `is_wanted`, its subtree with the signals that are wanted.
local function add_definition(root, tvb, bytes, payload, definition, is_wanted)
    local parent
    if is_wanted then
        local range = payload.count > 0 and data_range(tvb, payload, 1, payload.count) or tvb()
        parent = root:add(icd.proto, range)
    end
    local problem
    if not payload.is_valid then
        problem = " (invalid: no values)"
    elseif definition.checksum and judge_checksum(root, parent, tvb, bytes, payload, definition) then
        problem = " (bad checksum word: no values)"
    else
        judge_limits(root, bytes, payload, definition)
    end
    if parent then
        parent:set_text("ICD: " .. definition.title .. (problem or ""))
        for _, signal in ipairs(problem and NONE or definition.signals) do
            if root:referenced(signal.proto_field) then
                add_signal(parent, tvb, bytes, payload, definition, signal)
            end
        end
    end
end

-- Adds what each definition that matches the packet says of it.
function icd.add(root, tvb, bytes, conclusion)
    local payload = conclusion.payload or payload_of(bytes)
    conclusion.payload = payload
    local is_wanted = #payload > 0 and root:referenced(handle)
    if is_wanted or payload.is_judged then
        for _, definition in ipairs(payload) do
            if raw.fits(definition, bytes, payload) then
                add_definition(root, tvb, bytes, payload, definition, is_wanted)
            end
        end
    end
end

return icd
