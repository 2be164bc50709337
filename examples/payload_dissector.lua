-- A dissector of your own for the data words of one message: here, a made-up weather report.
-- Put it in Wireshark's personal plugin folder, or load it with -X lua_script:payload_dissector.lua.
local proto = Proto("weather", "Weather report")

local temperature = ProtoField.double("weather.temperature", "Temperature (°C)")
local is_icing = ProtoField.bool("weather.icing", "Icing", 16, nil, 0x8000)
proto.fields = { temperature, is_icing }

-- `tvb` holds the data words, high byte first. They are valid, and as many as the command asks for.
function proto.dissector(tvb, pinfo, tree)
    local celsius = tvb(0, 2):int() / 16
    local report = tree:add(proto, tvb())
    report:add(temperature, tvb(0, 2), celsius)
    report:add(is_icing, tvb(2, 2))
    pinfo.cols.info:append((", %g °C"):format(celsius))
end

-- By the time that this runs, every plugin has loaded, whatever their order.
function proto.init()
    -- What RT 5 transmits from subaddress 3, in two words. "4:05 T 03 02" would mean channel 4 only.
    DissectorTable.get("mil1553.payload"):add("05 T 03 02", proto)
end
