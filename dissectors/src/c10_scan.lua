-- Steps from packet to packet, and finds the next good one after damage. See scan.py.
local c10 = require("tables").chapter10
local layout = require("c10_layout")

local HEADER, CHUNK = c10.header.size, 262144

-- Gives a function that returns the next TMATS, time or 1553 packet. `read(size)` continues after `data`.
return function(data, read)
    local position, base, ended = 0, 0, false

    local function need(size)
        local missing = position + size - #data
        if missing > 0 and not ended then
            missing = math.max(missing, CHUNK)
            local more = read(missing) or ""
            data, base, position = data:sub(position + 1) .. more, base + position, 0
            ended = #more < missing
        end
    end

    -- Moves to the next good header, or to the end of the file.
    local function search()
        local found = layout.find_header(data, position, #data)
        while not found and not ended do
            position = math.max(position, #data - HEADER + 1)
            need(HEADER)
            found = layout.find_header(data, position, #data)
        end
        position = found or #data
    end

    -- Decides where a packet really ends when no good header follows it.
    local function settle(packet)
        if layout.checksum_holds(packet) then
            position = position + packet.length
            return
        end
        local offset = base + position
        if packet.length > c10.max_buffered then
            position = position + HEADER
            search()
        else
            local limit = position + #packet.data
            position = layout.find_header(data, position + HEADER, limit) or limit
        end
        local size = base + position - offset
        packet.data = packet.data:sub(1, math.min(size, c10.max_buffered))
        packet.ending = size < packet.length and ended and position == #data and layout.CUT or layout.DOUBTFUL
    end

    local following
    return function()
        while true do
            if not following then
                search()
            end
            local packet = following or layout.header_at(data, position)
            if not packet then
                return nil
            end
            need(math.min(packet.length, c10.max_buffered) + HEADER)
            local ending, wanted = position + packet.length, c10.wanted[packet.data_type]
            following = layout.header_at(data, ending)
            local confirmed = following or ended and ending == #data
            packet.data = (wanted or not confirmed) and data:sub(position + 1, ending)
            packet.ending = layout.CONFIRMED
            if confirmed then
                position = ending
            else
                settle(packet)
            end
            if wanted then
                return packet
            end
        end
    end
end
