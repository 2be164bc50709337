-- The protocol, its preferences, and the steps that dissect one packet.
local Items = require("items")
local editions = require("editions")
local experts = require("experts")
local fields = require("fields")
local header_tree = require("header_tree")
local link_types = require("link_types")
local packet = require("packet")
local roles = require("roles")
local summary = require("summary")
local tables = require("tables")
local word_tree = require("word_tree")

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
    link_types.choose(proto, proto.prefs.link_type)
    local complaint = editions.choose_edition_a(proto.prefs.edition_a)
    if complaint then
        report_failure(tables.protocol .. ".edition_a: " .. complaint)
    end
end

local function add_tree(tvb, root, wanted, message, layout)
    local items, parts = Items.new(tvb, wanted), wanted.parts
    if parts.header then
        header_tree.add(items, root, message)
    end
    if parts.transfer then
        word_tree.add_transfer(items, root, message, layout)
    end
    word_tree.add_words(items, root, message, layout, parts)
    if parts.tag and message.tags then
        header_tree.add_tags(items, root, message)
    end
end

function proto.dissector(tvb, pinfo, tree)
    local bytes = tvb:raw()
    local message, problem, description = packet.read(bytes)
    if problem == "foreign" and link_types.pass_on(tvb, pinfo, tree) then
        return #bytes
    end
    local root, columns = tree:add(proto, tvb()), pinfo.cols
    columns.protocol = NAME
    if not message then
        columns.info = description
        experts.add(root, problem, description)
        return #bytes
    end

    local layout = roles.classify(message)
    local notes = summary.notes(message, layout)
    local line = summary.line(message, layout, notes)
    columns.info = line
    if layout.first then
        columns.src, columns.dst = summary.ends(layout)
    end
    local wanted = fields.wanted(tree, pinfo)
    if wanted.visible then
        root:append_text(", " .. line)
    end
    add_tree(tvb, root, wanted, message, layout)
    experts.add_all(root, message, layout, notes)
    return #bytes
end

link_types.register(proto)
