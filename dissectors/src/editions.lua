-- How 1553A and 1553B/C read a command word. Follows mil1553/protocol/editions.py.
local bits = require("bits")
local tables = require("tables")

local COMMAND, ANY = tables.command, "*"

local editions = {}

-- A table that gives, for each command word, the command as this edition reads it.
local function command_reader(edition)
    return bits.memo(function(word)
        local rt, tr, sa = bits.of(COMMAND.rt, word), bits.of(COMMAND.tr, word), bits.of(COMMAND.sa, word)
        local code = bits.of(COMMAND.code, word)
        local command = { rt = rt, tr = tr, sa = sa, edition = edition }
        command.broadcast = edition.has_broadcast and rt == tables.broadcast
        if edition.mode_subaddresses[sa] then
            local assigned = tables.mode_codes[code]
            command.mode = code
            command.mode_title = code < edition.assigned_modes and assigned.title or "Mode code " .. code
            command.data_words = edition.has_mode_data and assigned.has_data and 1 or 0
        else
            command.data_words = code == 0 and tables.max_data_words or code
        end
        return command
    end)
end

local read_as_a, read_as_b = command_reader(tables.edition_a), command_reader(tables.edition_b)
local edition_a -- [channel][rt], or nil while there are none

-- The number in a text, ANY for "*", or false for anything else.
local function number_or_any(text, digits, most)
    if text == ANY then
        return ANY
    end
    return text:match("^%d+$") and #text <= digits and tonumber(text) <= most and tonumber(text)
end

-- Chooses the 1553A terminals, from text such as "5, 2:7, 3:*". Given a bad item, it chooses none and returns
-- the complaint.
function editions.choose_edition_a(text)
    local chosen = {}
    edition_a = nil
    for item in text:gmatch("[^%s,]+") do
        local channel, rt = item:match("^(.-):(.*)$")
        channel = number_or_any(channel or ANY, 5, 0xFFFF)
        rt = number_or_any(rt or item, 2, tables.broadcast)
        if not (channel and rt) then
            return ("'%s' is not a terminal: write RT or CHANNEL:RT, with RT 0 to 31 or *"):format(item)
        end
        chosen[channel] = chosen[channel] or {}
        chosen[channel][rt] = true
    end
    edition_a = next(chosen) and chosen
end

local function includes(addresses, rt)
    return addresses and (addresses[rt] or addresses[ANY])
end

-- The command, as the terminal that it addresses reads it.
function editions.read_command(word, channel)
    if edition_a then
        local rt = bits.of(COMMAND.rt, word)
        if includes(edition_a[channel], rt) or includes(edition_a[ANY], rt) then
            return read_as_a[word]
        end
    end
    return read_as_b[word]
end

return editions
