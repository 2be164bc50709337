-- The user's names of terminals and messages, which mil1553/wireshark/script.py writes out as data.
-- Follows mil1553/icd/names.py. The names are looked up once for each kind of transfer, in conclusions.lua.
-- Only the choice among layouts is made for each packet, since a header word may also hold a counter.
local icd = require("icd")
local packet = require("packet")
local raw = require("raw")
local summary = require("summary")
local tables = require("tables")

local ANY = -1 -- as a channel or an address
local SUBADDRESSES = 32
local NONE = {}

local names = {}

local files -- for each file that names terminals, the winning one first: `by_channel` and `by_channel_key`
local definitions -- by the address and subaddress of one of their commands, each list in order of `rank`

local function place_of(rt, sa)
    return rt * SUBADDRESSES + sa
end

-- Takes the names, while scripts load. Later ones replace them, so that -X wins over what is installed.
function names.use(given)
    files, definitions = given.terminals, {}
    for rank, definition in ipairs(given.messages or NONE) do
        definition.rank = rank
        local wanted = definition.transmit or definition.receive
        for sa in pairs(wanted.subaddresses) do
            local list = definitions[place_of(wanted.rt, sa)] or {}
            list[#list + 1] = definition
            definitions[place_of(wanted.rt, sa)] = list
        end
    end
end

local function terminal_name(command, channel, channel_key)
    local rt = command.rt
    for _, file in ipairs(files) do
        local here, anywhere = file.by_channel[channel] or NONE, file.by_channel[ANY] or NONE
        local name = here[rt] or anywhere[rt]
        if not name and rt ~= tables.broadcast then
            name = here[ANY] or anywhere[ANY]
        end
        name = name or (file.by_channel_key[channel_key] or NONE)[rt]
        if name then
            return name
        end
    end
    return summary.terminal_names[command]
end

-- The definitions that a transfer's commands match, in order of rank.
local function matching(message, layout, channel_key)
    local found = {}
    for _, command in ipairs({ layout.first, layout.second }) do
        for _, definition in ipairs(definitions[place_of(command.rt, command.sa)] or NONE) do
            if icd.matches(definition, message, layout, channel_key) then
                found[#found + 1] = definition
            end
        end
    end
    table.sort(found, function(one, other)
        return one.rank < other.rank
    end)
    return found
end

local function named_line(ends, definition, line)
    return ends .. (definition and "  " .. definition.name or "") .. "  " .. line
end

-- Puts any names into the conclusion about a transfer that has a command. The roles in a monitor's artefact
-- are wrong, so its Info line says nothing of who sent what.
function names.add_to(conclusion, message, layout, artefact)
    if not files then
        return
    end
    local channel_key = packet.channel_key(message)
    local source, destination = summary.ends(layout, function(command)
        return terminal_name(command, message.channel, channel_key)
    end)
    conclusion.source, conclusion.destination = source, destination
    if artefact then
        return
    end
    local ends, found = source .. " → " .. destination, matching(message, layout, channel_key)
    if found[1] and found[1].when then
        conclusion.layouts = { ends = ends, definitions = found, payload = raw.payload_of(message, layout) }
    else
        conclusion.line = named_line(ends, found[1], conclusion.line)
    end
end

-- The Info line of a packet whose conclusion has `layouts`.
function names.line_of(conclusion, bytes)
    local layouts = conclusion.layouts
    for _, definition in ipairs(layouts.definitions) do
        if raw.fits(definition, bytes, layouts.payload) then
            return named_line(layouts.ends, definition, conclusion.line)
        end
    end
    return named_line(layouts.ends, nil, conclusion.line)
end

return names
