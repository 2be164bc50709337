-- The dissector's entry point: the protocol, its preferences, and the steps that dissect one packet.
--
-- packet.lua reads a packet's bytes, and roles.lua tells its words apart. summary.lua and rules.lua say what
-- is remarkable, and experts.lua makes expert items of that. conclusions.lua keeps all this for each kind of
-- transfer, so that most packets need only a look-up. tree.lua then adds the fields that selections.lua finds
-- to be wanted, and icd.lua any signals. file_handler.lua opens Chapter 10 files, with the c10_ modules.
-- history.lua follows each message through time, and payloads.lua calls users' own dissectors.
-- names.lua gives the user's names to terminals and messages.
-- tables.lua is generated from the Python definitions.
local collector = require("collector")
local conclusions = require("conclusions")
local editions = require("editions")
local experts = require("experts")
local fields = require("fields")
local file_handler = require("file_handler")
local flow_graph = require("flow_graph")
local history = require("history")
local history_tree = require("history_tree")
local icd = require("icd")
local link_types = require("link_types")
local names = require("names")
local payloads = require("payloads")
local response_times = require("response_times")
local rules = require("rules")
local selections = require("selections")
local statistics = require("statistics")
local tables = require("tables")
local tree = require("tree")

local NAME = "MIL-STD-1553"

local proto = Proto(tables.protocol, NAME)
local all_fields = { table.unpack(fields.all) }
for _, others in ipairs({ fields.shown_data, experts.stand_ins }) do
    for _, field in ipairs(others) do
        all_fields[#all_fields + 1] = field
    end
end
proto.fields = all_fields
proto.experts = experts.all

function proto.init()
    conclusions.forget() -- payload dissectors may have come or gone
    history.start_capture()
    selections.start_capture()
end

local profiles, default_profile = {}, nil
for index, name in ipairs(tables.profiles) do
    profiles[index] = { index, name, index }
    if name == tables.default_profile then
        default_profile = index
    end
end

proto.prefs.edition_a = Pref.string(
    "1553A terminals", "", "Terminals that follow MIL-STD-1553A, as RT or CHANNEL:RT. Example: 5, 2:7, 3:*"
)
proto.prefs.flow_graph = Pref.bool(
    "Addresses for the Flow Graph", false, "Terminals become 0.SOURCE.CHANNEL.RT, and the BC is 100"
)
proto.prefs.link_type = Pref.enum(
    "Link type", tables.default_user, "The link type that carries nothing but MIL-STD-1553",
    link_types.choices, false
)
proto.prefs.profile = Pref.enum(
    "Profile", default_profile, "The edition or notice whose rules give expert items", profiles, false
)
proto.prefs.statistics = Pref.bool(
    "Print statistics (tshark)", false, "Makes tshark end with a table of terminals. Here, use the Tools menu"
)
proto.prefs.year = Pref.uint(
    "Year", 0, "The year of a Chapter 10 file that holds none; 0 if not known. Reload the file afterwards"
)
if gui_enabled() then
    statistics.add_to_menu()
end

local bus_map = { edition_a = "" }

-- A bus map's 1553A terminals add to those of the preference, and its profile replaces the default one.
local function choose_rules()
    local is_default = proto.prefs.profile == default_profile
    rules.profile = is_default and bus_map.profile or tables.profiles[proto.prefs.profile]
    -- A bus map with the profile 1553A lists those terminals, since it may except some.
    local is_every_terminal = rules.profile == "1553A" and bus_map.profile ~= "1553A"
    local terminals = is_every_terminal and "*" or proto.prefs.edition_a .. " " .. bus_map.edition_a
    local complaint = editions.choose_edition_a(terminals)
    if complaint then
        report_failure(tables.protocol .. ".edition_a: " .. complaint)
    end
end

local function use_names(given)
    names.use(given)
    bus_map = given
    choose_rules()
end

function proto.prefs_changed()
    conclusions.forget()
    flow_graph.is_on = proto.prefs.flow_graph
    link_types.choose(proto, proto.prefs.link_type)
    if proto.prefs.statistics and not gui_enabled() then
        statistics.print_at_end()
    end
    choose_rules()
end

-- Hands a foreign packet on to any other dissector of its link type, or else reports the problem.
local function dissect_unreadable(tvb, pinfo, parent, problem, description)
    if problem == "foreign" and link_types.pass_on(tvb, pinfo, parent) then
        return
    end
    pinfo.cols.protocol, pinfo.cols.info = NAME, description
    experts.add(parent:add(proto, tvb()), experts.of_problem(problem, description))
end

local add, referenced, range, raw -- Wireshark's methods, which are slow to look up
local handle -- referenced whenever any field of the protocol is

function proto.dissector(tvb, pinfo, parent)
    if not handle then
        add, referenced, range, raw = parent.add, parent.referenced, tvb.range, tvb.raw
        handle = proto.dissector
    end
    local bytes = raw(tvb)
    local conclusion, problem, description = conclusions.of(bytes)
    if not conclusion then
        dissect_unreadable(tvb, pinfo, parent, problem, description)
        return #bytes
    end
    collector.count_packet()

    local columns = pinfo.cols
    local line = conclusion.layouts and names.line_of(conclusion, bytes) or conclusion.line
    columns.protocol, columns.info = NAME, line
    if conclusion.source then
        columns.src, columns.dst = conclusion.source, conclusion.destination
    end
    if conclusion.addresses then
        flow_graph.set_addresses(pinfo, conclusion.addresses)
    end
    history.note(pinfo, parent, bytes)
    local root = add(parent, proto, range(tvb))
    if icd.proto then
        icd.add(root, tvb, bytes, conclusion)
    end
    if referenced(parent, handle) then
        local selection = selections.for_packet(parent, pinfo)
        local former = selection.parts.history and history_tree.add(root, pinfo, bytes, selection, conclusion)
        if selection.visible then
            root:append_text(", " .. line)
        end
        tree.add(root, tvb, bytes, selection, conclusion, former)
    end
    if conclusion.experts then
        experts.add(root, conclusion.experts)
    end
    if conclusion.limits then
        response_times.judge(root, bytes, conclusion.limits)
    end
    if conclusion.own_payload then
        payloads.dissect(conclusion.own_payload, tvb, pinfo, parent)
    end
    return #bytes
end

link_types.register(proto)
file_handler.register(proto.prefs)
rawset(_G, "mil1553_use_icd", icd.use)
rawset(_G, "mil1553_qualifies_values", true)
rawset(_G, "mil1553_use_names", use_names)
