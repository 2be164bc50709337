-- Which fields a packet's tree may need. Adding items is most of the dissector's cost, so an invisible tree
-- gets only those that a filter, column, colouring rule or tap refers to.
--
-- Wireshark tells that for one field at a time, and asking about them all costs more than the rest of the
-- dissector. So the answers are kept, in a selection of every field that has been wanted since the capture
-- was opened. It only grows, and so stays good while the window switches between filters, colours and taps.
--
-- In the window, a field that is wanted for the first time comes from something that the user did. That takes
-- time, and begins a new pass, at the first packet or at those on screen. So every field is asked about for
-- every packet, except deep inside a pass: after LEAST_RUN packets in order, with no pause since the last.
local fields = require("fields")
local tables = require("tables")

local LEAST_RUN = 200 -- more than the rows on a screen
local PAUSE_SECONDS = 0.0005 -- many times what a packet takes

local clock = os.clock

local selections = {}

-- A selection has `fields` by name, the `parts` of the tree that they are in, and whether that is `visible`.
-- It never changes, so what is made for one can be kept with it.
local function selection_of(is_selected)
    local selection = { fields = {}, parts = {} }
    for index, definition in ipairs(tables.fields) do
        if is_selected(fields.all[index], definition.name) then
            selection.fields[definition.name], selection.parts[definition.part] = fields.all[index], true
        end
    end
    return selection
end

local EVERYTHING = selection_of(function()
    return true
end)
EVERYTHING.visible = true

local wanted_so_far, first_pass_has_begun
local run, last_number, last_time

function selections.start_capture()
    wanted_so_far, first_pass_has_begun = { fields = {}, parts = {} }, false
    run, last_number, last_time = 0, 0, 0
end

selections.start_capture()

local function is_more_wanted(tree)
    local all, referenced = fields.all, tree.referenced
    for index = 1, #all do
        if referenced(tree, all[index]) and not wanted_so_far.fields[tables.fields[index].name] then
            return true
        end
    end
    return false
end

local function ask_about_every_field(tree)
    if is_more_wanted(tree) then
        local known = wanted_so_far.fields
        wanted_so_far = selection_of(function(field, name)
            return known[name] or tree:referenced(field)
        end)
    end
end

-- Counts a packet in the window, and says whether it is deep inside a pass.
local function continues_window_pass(pinfo)
    local number, time = pinfo.number, clock()
    if number ~= last_number + 1 then
        run = 0
    end
    local has_paused = time - last_time > PAUSE_SECONDS
    run, last_number, last_time = run + 1, number, time
    return run > LEAST_RUN and not has_paused
end

-- tshark's first pass has one purpose throughout. A later one may be sharkd's, whose requests need not pause.
local function continues_first_pass(pinfo)
    local has_begun = first_pass_has_begun
    first_pass_has_begun = not pinfo.visited
    return has_begun and first_pass_has_begun
end

local continues_pass = gui_enabled() and continues_window_pass or continues_first_pass

-- A selection with every field that is wanted for this packet, and perhaps more.
function selections.for_packet(tree, pinfo)
    if tree.visible then
        run = 0
        return EVERYTHING
    end
    if not continues_pass(pinfo) then
        ask_about_every_field(tree)
    end
    return wanted_so_far
end

return selections
