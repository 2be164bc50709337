-- Steps from packet to packet, and finds the next good one after damage. See scan.py.
local c10 = require("tables").chapter10
local structure = require("c10_structure")

local HEADER, CHUNK = c10.header.size, 262144

-- Gives a function that returns the next TMATS, time or 1553 packet. `read(size)` continues after `data`.
return function(data, read)
    local position, base = 0, 0 -- the place in `data`, and that of `data` in the file
    local ended = false

    -- Reads on until `data` holds this many bytes from `position`, or the file ends.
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
        local found = structure.find_header(data, position, #data)
        while not found and not ended do
            position = math.max(position, #data - HEADER + 1)
            need(HEADER)
            found = structure.find_header(data, position, #data)
        end
        position = found or #data
    end

    local summed_until = 0 -- summing the same bytes for every packet that claims them would be quadratic

    -- Decides where a packet really ends when no good header follows it, and gives it its data.
    local function settle(packet)
        local offset = base + position
        local is_summed = offset < summed_until
        if not is_summed then
            summed_until = offset + math.min(packet.length, c10.max_buffered)
        end
        local claimed = math.min(position + packet.length, position + c10.max_buffered + 1, #data)
        local inner = structure.find_header(data, position + HEADER, claimed)
        packet.data = data:sub(position + 1, is_summed and inner or claimed)
        if #packet.data == packet.length then
            local holds = structure.checksum_holds(packet)
            local is_fill = data:sub(claimed - 3, claimed) == data:sub(claimed + 1, claimed + 4)
            if (holds and not is_fill) or (holds == nil and structure.has_sync(data, claimed)) then
                position = claimed
                return
            end
        end
        if not inner and packet.length > c10.max_buffered then
            position = position + HEADER
            search()
        else
            position = inner or claimed
        end
        local size = base + position - offset
        packet.data = packet.data:sub(1, math.min(size, c10.max_buffered))
        local is_cut = size < packet.length and ended and position == #data
        packet.ending = is_cut and structure.CUT or structure.DOUBTFUL
    end

    local following
    return function()
        while true do
            if not following then
                search()
            end
            local packet = following or structure.header_at(data, position)
            if not packet then
                return nil
            end
            need(math.min(packet.length, c10.max_buffered) + HEADER)
            local ending, wanted = position + packet.length, c10.wanted[packet.data_type]
            following = structure.header_at(data, ending)
            local confirmed = following or (ended and ending == #data)
            packet.ending = structure.CONFIRMED
            if confirmed then
                packet.data = wanted and data:sub(position + 1, ending)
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
