-- Adds the items under the protocol's own item in a packet's tree.
--
-- header_tree.lua and word_tree.lua describe the tree, by calls to an Items. The first time that a tree is
-- needed, those calls go straight to Wireshark. The second time they are outlined (outliner.lua) and compiled
-- to a function (builders.lua), which serves from then on. A visible tree is compiled for each kind of
-- transfer (conclusions.lua). An invisible one has no texts, so it is compiled for each shape: that is, once
-- for all the kinds that have the same items.
local Items = require("items")
local Outliner = require("outliner")
local builders = require("builders")
local header_tree = require("header_tree")
local packet = require("packet")
local roles = require("roles")
local word_tree = require("word_tree")

-- A longer packet is no real message, and its builder could exceed the limits of Lua's compiler.
local MOST_COMPILED_WORDS = 100
local NEEDED_ONCE = true -- stands for a tree that is not compiled yet

local tree = {}

-- Makes the calls on `items` for those parts of the tree that are wanted.
local function describe(items, root, bytes, parts)
    local message = packet.read(bytes)
    local layout = roles.classify(message)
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

local function compile(root, tvb, bytes, selection)
    local outliner = Outliner.new(selection)
    describe(outliner, outliner.outline, bytes, selection.parts)
    return builders.compile(outliner.outline, selection.visible, root, tvb)
end

local shapes = setmetatable({}, { __mode = "v" })

-- The table in which kinds of transfer with this message's shape keep what is compiled for them, or nil if
-- its tree is not to be compiled.
function tree.shape_of(message, layout)
    if message.tags or message.count > MOST_COMPILED_WORDS then
        return nil
    end
    local key = header_tree.shape(message) .. " " .. word_tree.shape(message, layout)
    local shape = shapes[key] or {}
    shapes[key] = shape
    return shape
end

-- Adds the selected fields of a packet under `root`. For `former`, see Items.new.
function tree.add(root, tvb, bytes, selection, conclusion, former)
    local keeper = conclusion.shape -- the table that keeps what is compiled for each selection
    if selection.visible then
        keeper = keeper and conclusion
    end
    local compiled = keeper and keeper[selection]
    if compiled == NEEDED_ONCE then
        compiled = compile(root, tvb, bytes, selection)
        keeper[selection] = compiled
    end
    if compiled then
        builders.run(compiled, root, tvb, bytes, former)
    else
        describe(Items.new(tvb, bytes, selection, former), root, bytes, selection.parts)
        if keeper then
            keeper[selection] = NEEDED_ONCE
        end
    end
end

return tree
