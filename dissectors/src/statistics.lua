-- Counts and response times for each terminal. Follows mil1553/analysis/stats/terminals.py,
-- but knows only the artefacts that one packet shows.
local answers = require("answers")
local artefacts = require("artefacts")
local conclusions = require("conclusions")
local packet = require("packet")
local roles = require("roles")
local tables = require("tables")

local TITLE = "MIL-STD-1553 terminals"
local LEGEND = {
    "Flagged: by the monitor. RT-to-RT counts for both its terminals.",
    "Silent: this terminal gave no response.",
    "Least, Mean, Most: response time in microseconds.",
}
local HEADINGS = {
    "Src", "Channel", "RT", "Messages", "Flagged", "Silent", "On bus B", "Least", "Mean", "Most",
}

-- A row's key is its channel's key times this, plus its terminal's address.
local ADDRESSES = tables.command.rt.span

local statistics = {}

-- The share that each packet of a kind adds to the table. An RT-to-RT transfer counts for both of its
-- terminals.
local function share_of(bytes)
    local message = packet.read(bytes)
    local layout = roles.classify(message)
    local share = {
        place = packet.channel_key(message) * ADDRESSES,
        errors = #message.errors > 0 and 1 or 0,
        bus_b = message.flags.bus and 1 or 0,
        silent_rt = layout.silent_rt,
        terminals = { layout.first and layout.first.rt },
        timed = {},
    }
    local artefact = artefacts.of(message, layout)
    if artefact then
        share.silent_rt = nil
        if artefact == "status_as_command" then
            share.terminals = {}
        end
        return share
    end
    share.terminals[2] = layout.second and layout.second.rt
    if answers.are_timed(message) then
        for _, answer in pairs({ answers.of(message, layout) }) do
            if answer.has_right_address then
                table.insert(share.timed, answer)
            end
        end
    end
    return share
end

-- Adds a packet to the rows of its terminals.
local function count(rows, bytes)
    local conclusion = conclusions.of(bytes)
    if not conclusion then
        return
    end
    local share = conclusion.share or share_of(bytes)
    conclusion.share = share
    for _, rt in ipairs(share.terminals) do
        local row = rows[share.place + rt]
            or { messages = 0, errors = 0, silences = 0, bus_b = 0, timed = 0, total = 0 }
        rows[share.place + rt] = row
        row.messages = row.messages + 1
        row.errors = row.errors + share.errors
        row.bus_b = row.bus_b + share.bus_b
        if share.silent_rt == rt then
            row.silences = row.silences + 1
        end
    end
    for _, answer in ipairs(share.timed) do
        local row, time = rows[share.place + answer.rt], answers.response_time(bytes, answer.gap_at)
        if time then
            row.timed, row.total = row.timed + 1, row.total + time
            row.least, row.most = math.min(row.least or time, time), math.max(row.most or time, time)
        end
    end
end

local function microseconds(time)
    return time and ("%.2f"):format(time / 1000) or "-"
end

-- The cells as lines of text. No column is wider than it must be, since the window opens with room for about
-- 68 characters.
local function aligned(cells, first_column)
    local widths, lines = {}, {}
    for _, row in ipairs(cells) do
        for column, cell in ipairs(row) do
            widths[column] = math.max(widths[column] or 0, #tostring(cell))
        end
    end
    for number, row in ipairs(cells) do
        for column, cell in ipairs(row) do
            row[column] = (" "):rep(widths[column] - #tostring(cell)) .. cell
        end
        lines[number] = table.concat(row, " ", first_column)
    end
    return table.concat(lines, "\n")
end

local function text_of(rows)
    local keys, cells, is_merge = {}, { { table.unpack(HEADINGS) } }, false
    for key in pairs(rows) do
        keys[#keys + 1] = key
    end
    table.sort(keys)
    for _, key in ipairs(keys) do
        local row, channel = rows[key], math.floor(key / ADDRESSES)
        local source, mean = math.floor(channel / 0x10000), row.least and row.total / row.timed
        is_merge = is_merge or source > 0
        cells[#cells + 1] = {
            source, channel % 0x10000, key % ADDRESSES, row.messages, row.errors, row.silences, row.bus_b,
            microseconds(row.least), microseconds(mean), microseconds(row.most),
        }
    end
    local first_column = is_merge and 1 or 2 -- only a merge has sources
    return ("%s\n%s\n\n%s"):format(TITLE, table.concat(LEGEND, "\n"), aligned(cells, first_column))
end

-- Starts counting packets, and calls `show` with the table's text whenever Wireshark asks for it.
local function listen(show)
    local listener, rows = Listener.new("frame", tables.protocol), {}
    function listener.reset()
        rows = {}
    end
    function listener.packet(_, tvb)
        count(rows, tvb:raw())
    end
    function listener.draw()
        show(text_of(rows))
    end
    return listener
end

local function open_window()
    local window = TextWindow.new(TITLE)
    local listener = listen(function(text)
        window:set(text)
    end)
    window:set_atclose(function()
        listener:remove()
    end)
    retap_packets()
end

function statistics.add_to_menu()
    register_menu(TITLE, open_window, MENU_TOOLS_UNSORTED)
end

local printer

function statistics.print_at_end()
    printer = printer or listen(print)
end

return statistics
