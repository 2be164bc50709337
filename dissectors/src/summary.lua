-- A transfer in one line. Follows mil1553/protocol/summary.py to the letter.
local bits = require("bits")
local packet = require("packet")
local roles = require("roles")
local tables = require("tables")

local INVALID, STATUS_FLAGS = tables.invalid, tables.status_flags
local status_flags = bits.reader(STATUS_FLAGS)

local RULE_TITLES = {}
for _, rule in ipairs(tables.rules) do
    RULE_TITLES[rule.name] = rule.title
end

local summary = {}

-- The text of each command, as in "05 R 03 02".
summary.command_texts = bits.memo(function(command)
    local direction = command.tr == 1 and "T" or "R"
    return ("%02d %s %02d %02d"):format(command.rt, direction, command.sa, command.mode or command.data_words)
end)

summary.terminal_names = bits.memo(function(command)
    return command.broadcast and "Broadcast" or "RT " .. command.rt
end)

-- A word's role, and its number among the words of that role, as in "data word 2".
function summary.word_name(layout, index)
    local role, opening, closing = roles.role(layout, index), layout.opening_status, layout.closing_status
    local number
    if role == "data" then
        number = index - layout.data_start + 1
    elseif role == "command" then
        number = layout.second and index + 1
    elseif role == "status" then
        if opening and closing then
            number = index == opening and 1 or 2
        end
    else
        local before = layout.commands
        for _, status in pairs({ opening, closing }) do
            if status < index then
                before = before + 1
            end
        end
        if layout.data_start <= index then
            before = before + layout.data_count
        end
        number = index - before + 1
    end
    return number and ("%s word %d"):format(role, number) or role .. " word"
end

local function heading(message, layout)
    local first = layout.first
    if not first then
        return message.count > 0 and "No command word" or "No words"
    end
    local text = summary.command_texts[first]
    if layout.second then
        text = text .. " / " .. summary.command_texts[layout.second]
    end
    text = text .. " " .. tables.format_titles[layout.format]
    if layout.format ~= INVALID and first.mode then
        text = text .. ": " .. first.mode_title
    end
    return text
end

local function note(notes, kind, topic, text)
    notes[#notes + 1] = { kind = kind, topic = topic, text = text }
end

-- Notes each of the monitor's error flags, unless another flag or the silence implies it.
local function note_flags(notes, errors, silent)
    for index = 1, #errors do
        local name = errors[index].name
        local implied = (name == "message" and (silent or #errors > 1)) or (name == "no_response" and silent)
        if not implied then
            note(notes, "error", name .. "_flag", errors[index].title)
        end
    end
end

local function note_errors(notes, message, layout)
    local silent = layout.silent_rt
    if silent then
        local whose = layout.second and " from RT " .. silent or ""
        note(notes, "error", "silence", tables.no_response.title .. whose)
    end
    note_flags(notes, message.errors, silent)
end

local function note_data_count(notes, layout)
    local count, asked = layout.data_count, layout.data_asked
    if count > asked then
        note(notes, "transfer", "count", ("too many data words (%d of %d)"):format(count, asked))
    elseif count < asked then
        if layout.opening_status and count == 0 then
            note(notes, "transfer", "status_only", "status only")
        elseif count > 0 or roles.controller_sends_data(layout) then
            note(notes, "transfer", "count", ("too few data words (%d of %d)"):format(count, asked))
        end
    end
end

-- Notes a status word that was not due, or bears another address. Returns the flags that it has set.
local function note_answer(notes, message, index, addressed)
    if not index then
        return status_flags[0]
    end
    local word = packet.word(message, index)
    local rt = word and bits.of(tables.command.rt, word)
    if addressed.broadcast then
        note(notes, "transfer", "answered_broadcast", "status word after broadcast")
    elseif rt and rt ~= addressed.rt then
        note(notes, "transfer", "status_address", "status from RT " .. rt)
    end
    return status_flags[word or 0]
end

-- The list of notes on all that is remarkable in a transfer. Each has a text, and a kind and topic for
-- experts.lua.
function summary.notes(message, layout)
    local notes = {}
    note_errors(notes, message, layout)
    note_data_count(notes, layout)
    local opening = note_answer(notes, message, layout.opening_status, layout.second or layout.first)
    local closing = note_answer(notes, message, layout.closing_status, layout.first)
    local stray = message.count - layout.data_start - layout.data_count - (layout.closing_status and 1 or 0)
    if stray > 0 then
        note(notes, "transfer", "stray", stray .. (stray > 1 and " stray words" or " stray word"))
    end
    if #opening + #closing > 0 then
        for _, field in ipairs(STATUS_FLAGS) do
            if opening[field.name] or closing[field.name] then
                note(notes, "status", field.name, "status: " .. field.title:lower())
            end
        end
    end
    return notes
end

-- The whole line, as in "05 R 03 02 BC→RT, no response".
function summary.line(message, layout, notes)
    local text = heading(message, layout)
    for index = 1, #notes do
        text = text .. ", " .. notes[index].text
    end
    return text
end

-- The line for a monitor's artefact. The roles are wrong, so nothing that follows from them is said.
function summary.of_artefact(message, layout, rule)
    local notes, titles = {}, {}
    note_flags(notes, message.errors)
    for index, flag in ipairs(notes) do
        titles[index] = flag.text
    end
    local flagged = #titles > 0 and " (monitor's flags: " .. table.concat(titles, ", ") .. ")" or ""
    return RULE_TITLES[rule] .. ": " .. summary.command_texts[layout.first] .. flagged
end

local function address_of(command)
    return summary.terminal_names[command]
end

-- The names of the data's sender and receiver. A command that moves no data goes from the BC.
-- `name_of` gives the name of the terminal that a command addresses, if that is not to be its address.
function summary.ends(layout, name_of)
    name_of = name_of or address_of
    local first, due = layout.first, layout.due
    if layout.second then
        return name_of(layout.second), name_of(first)
    elseif due.format == INVALID or due.data ~= tables.senders.transmitter then
        return "BC", name_of(first)
    elseif due.commands == 2 then
        return "RT ?", name_of(first) -- the transmit command is not known
    end
    return name_of(first), "BC"
end

return summary
