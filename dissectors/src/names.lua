-- The user's names of terminals and messages, which mil1553/wireshark/script.py writes out as data.
-- Follows mil1553/icd/names.py. The names are looked up once for each kind of transfer, in conclusions.lua.
local icd = require("icd")
local packet = require("packet")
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

-- The name of the first definition that a transfer matches, or nil.
local function message_name(message, layout, channel_key)
    local first
    for _, command in ipairs({ layout.first, layout.second }) do
        for _, definition in ipairs(definitions[place_of(command.rt, command.sa)] or NONE) do
            local is_earlier = not first or definition.rank < first.rank
            if is_earlier and icd.matches(definition, message, layout, channel_key) then
                first = definition
            end
        end
    end
    return first and first.name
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
    if not artefact then
        local name = message_name(message, layout, channel_key)
        local label = source .. " → " .. destination .. (name and "  " .. name or "")
        conclusion.line = label .. "  " .. conclusion.line
    end
end

return names
