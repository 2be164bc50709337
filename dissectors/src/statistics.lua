-- Counts and response times for each terminal. Follows mil1553/analysis/stats/terminals.py,
-- but knows only the artefacts that one packet shows.
local answers = require("answers")
local artefacts = require("artefacts")
local packet = require("packet")
local roles = require("roles")
local tables = require("tables")
local transfers = require("conclusions")

local TITLE = "MIL-STD-1553 terminals"
local LEGEND = {
    "Flagged: by the monitor. RT-to-RT counts for both its terminals.",
    "Silent: this terminal gave no response.",
    "Least, Mean, Most: response time in microseconds.",
}
local HEADINGS = {
    "Src", "Channel", "RT", "Messages", "Flagged", "Silent", "On bus B", "Least", "Mean", "Most",
}

local statistics = {}

-- What each packet of a kind adds. An RT-to-RT transfer counts for both of its terminals.
local function share_of(bytes)
    local message = packet.read(bytes)
    local layout = roles.classify(message)
    local share = {
        place = packet.channel_key(message) * 32,
        errors = #message.errors > 0 and 1 or 0,
        bus_b = message.flags.bus and 1 or 0,
        silent_rt = layout.silent_rt,
        terminals = { layout.first and layout.first.rt },
        timed = {},
    }
    local artefact = artefacts.of(message, layout)
    if artefact then
        share.silent_rt = nil
        share.terminals = artefact == "status_as_command" and {} or share.terminals
        return share
    end
    share.terminals[2] = layout.second and layout.second.rt
    for _, answer in pairs(answers.are_timed(message) and { answers.of(message, layout) } or {}) do
        share.timed[#share.timed + 1] = answer.from == answer.rt and answer or nil
    end
    return share
end

local function count(rows, bytes)
    local transfer = transfers.read(bytes)
    if not transfer then
        return
    end
    local share = transfer.share or share_of(bytes)
    transfer.share = share
    for _, rt in ipairs(share.terminals) do
        local row = rows[share.place + rt]
            or { messages = 0, errors = 0, silences = 0, bus_b = 0, timed = 0, total = 0 }
        rows[share.place + rt] = row
        row.messages, row.errors = row.messages + 1, row.errors + share.errors
        row.silences, row.bus_b = row.silences + (share.silent_rt == rt and 1 or 0), row.bus_b + share.bus_b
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

-- No column is wider than it must be, since the window opens with room for about 68 characters.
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
        local row, channel = rows[key], math.floor(key / 32)
        local source, mean = math.floor(channel / 0x10000), row.least and row.total / row.timed
        is_merge = is_merge or source > 0
        cells[#cells + 1] = {
            source, channel % 0x10000, key % 32, row.messages, row.errors, row.silences, row.bus_b,
            microseconds(row.least), microseconds(mean), microseconds(row.most),
        }
    end
    return ("%s\n%s\n\n%s"):format(TITLE, table.concat(LEGEND, "\n"), aligned(cells, is_merge and 1 or 2))
end

-- Nothing is counted until there is a listener.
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
