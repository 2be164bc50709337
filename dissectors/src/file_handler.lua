-- Lets Wireshark open a Chapter 10 file itself.
-- The c10_ modules follow mil1553/io/formats/chapter10 step by step.
local Calendar = require("c10_calendar")
local PacketStore = require("packet_store")
local frame_of = require("c10_frame")
local structure = require("c10_structure")
local reader = require("c10_reader")
local scan = require("c10_scan")
local tables = require("tables")

local c10 = tables.chapter10
local ENCAPSULATION = wtap_encaps["USER" .. tables.default_user]

local file_handler = {}

local function fill(frame, seconds, ns, bytes)
    frame.rec_type, frame.encap = wtap_rec_types.PACKET, ENCAPSULATION
    frame.flags, frame.time = wtap_presence_flags.TS, NSTime.new(seconds, ns)
    frame.captured_length, frame.original_length, frame.data = #bytes, #bytes, bytes
end

-- Gives Wireshark the next message. Returns the offset by which it may ask for it again, or false at the end.
local function read(file, capture, frame)
    local state = capture.private_table
    state.file = file -- it is valid only during this call
    local message = state.next_message()
    if not message then
        return false
    end
    local seconds, ns, bytes = message.time[1], message.time[2], frame_of(message)
    fill(frame, seconds, ns, bytes)
    return state.store:add(seconds, ns, bytes)
end

-- Gives Wireshark a message that it has read before.
local function seek_read(_, capture, frame, offset)
    local state = capture.private_table
    local seconds, ns, bytes = state.store:get(offset)
    if not seconds then
        if not state.has_complained then
            state.has_complained = true
            report_failure(tables.protocol .. ": no room for a temporary file; use `mil1553 convert`")
        end
        return false
    end
    fill(frame, seconds, ns, bytes)
    return true
end

local function close(_, capture)
    local state = capture.private_table
    if state and state.store then
        state.store:close()
    end
    return true
end

-- Registers a handler that claims a file with a good header in its first `head_size` bytes. `kind` is
-- Wireshark's: "r" for a reader, and "m" for one that knows a file by its magic number.
local function register(title, name, kind, head_size, preferences)
    local handler = FileHandler.new(title, name, "The MIL-STD-1553 messages of a recording", kind)
    handler.extensions = "c10;ch10;ch11"
    handler.read, handler.seek_read, handler.read_close = read, seek_read, close

    function handler.read_open(file, capture)
        local head = file:read(head_size) or ""
        if not structure.find_header(head, 0, #head) then
            return false
        end
        local year = preferences.year
        if year ~= 0 and not Calendar.is_year(year) then
            local complaint = "%s.year: %d is not within %d to %d, and was not used"
            report_failure(complaint:format(tables.protocol, year, c10.first_year, c10.last_year))
        end
        local state = { store = PacketStore.new() }
        local next_packet = scan(head, function(size)
            return state.file:read(size)
        end)
        state.next_message = reader(next_packet, Calendar.is_year(year) and year or nil)
        capture.private_table = state
        capture.encap, capture.time_precision = ENCAPSULATION, wtap_tsprecs.NSEC
        return true
    end

    register_filehandler(handler)
end

function file_handler.register(preferences)
    register("IRIG 106 Chapter 10", "chapter10", "rm", c10.header.size, preferences)
    -- A header further in is a weaker sign, so Wireshark tries the formats that could carry a stream first.
    register("IRIG 106 Chapter 10, damaged at its start", "chapter10_cut", "r", c10.max_packet, preferences)
end

return file_handler
