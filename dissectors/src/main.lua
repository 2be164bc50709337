-- The protocol, its preferences, and the steps that dissect one packet.
local collector = require("collector")
local editions = require("editions")
local experts = require("experts")
local fields = require("fields")
local link_types = require("link_types")
local tables = require("tables")
local transfers = require("transfers")
local tree = require("tree")

local NAME = "MIL-STD-1553"

local proto = Proto(tables.protocol, NAME)
proto.fields, proto.experts, proto.init = fields.all, experts.all, fields.start_capture

proto.prefs.edition_a = Pref.string(
    "1553A terminals", "", "Terminals that follow MIL-STD-1553A, as RT or CHANNEL:RT. Example: 5, 2:7, 3:*"
)
proto.prefs.link_type = Pref.enum(
    "Link type", tables.default_user, "The link type that carries nothing but MIL-STD-1553",
    link_types.choices, false
)

function proto.prefs_changed()
    transfers.forget()
    link_types.choose(proto, proto.prefs.link_type)
    local complaint = editions.choose_edition_a(proto.prefs.edition_a)
    if complaint then
        report_failure(tables.protocol .. ".edition_a: " .. complaint)
    end
end

local function dissect_unreadable(tvb, pinfo, parent, problem, description)
    if problem == "foreign" and link_types.pass_on(tvb, pinfo, parent) then
        return
    end
    pinfo.cols.protocol, pinfo.cols.info = NAME, description
    experts.add(parent:add(proto, tvb()), experts.of_problem(problem, description))
end

local raw -- a method is slow to look up

function proto.dissector(tvb, pinfo, parent)
    raw = raw or tvb.raw
    local bytes = raw(tvb)
    local transfer, problem, description = transfers.read(bytes)
    if not transfer then
        dissect_unreadable(tvb, pinfo, parent, problem, description)
        return #bytes
    end
    collector.count_packet()

    local columns = pinfo.cols
    columns.protocol, columns.info = NAME, transfer.line
    if transfer.source then
        columns.src, columns.dst = transfer.source, transfer.destination
    end
    local wanted = fields.wanted(parent, pinfo)
    local root = tree.add(parent, proto, tvb, wanted, transfer)
    if wanted.visible then
        root:append_text(", " .. transfer.line)
    end
    if transfer.experts then
        experts.add(root, transfer.experts)
    end
    return #bytes
end

link_types.register(proto)
