-- A user's dissector for payloads, under both kinds of key.
local proto = Proto("kept", "Kept payload")
local second = ProtoField.uint16("kept.second", "Second word")
proto.fields = { second }

function proto.dissector(tvb, _, tree)
    tree:add(proto, tvb()):add(second, tvb(2, 2))
end

function proto.init()
    DissectorTable.get("mil1553.payload"):add("2:05 T 03 02", proto)
    DissectorTable.get("mil1553.payload"):add("06 R 01 02", proto)
end
