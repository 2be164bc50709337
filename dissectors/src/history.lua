-- Gives any packet its history, in whatever order Wireshark asks.
--
-- Only the first pass is sure to show every packet in order, and it must be quick. So it does no more than
-- copy each packet to a journal. When a history is wanted, follower.lua reads the journal as far as it must,
-- and history_store.lua keeps the results.
--
-- tshark's memory must stay flat, and it does not say whether a second pass will come. So nothing is kept
-- once it is seen to print in its first pass, or when too much has piled up. Each pass that wants history
-- then follows the packets as they come, and has no links to the next.
local HistoryStore = require("history_store")
local Journal = require("journal")
local conclusions = require("conclusions")
local follower = require("follower")
local stamps = require("stamps")

local IS_WINDOW = gui_enabled()
local MEGABYTE = 1024 * 1024
local MOST_BYTES = IS_WINDOW and 2000 * MEGABYTE or 100 * MEGABYTE -- offsets in a ByteArray have 31 bits
local LOOK_AHEAD = 32 -- packets that are followed at a time, in search of a message's next

local history = {}

local journal, store -- both nil once nothing is kept
local first_number, last_number
local has_read_filter -- which drops packets and numbers the rest anew, so that links would lead astray

local function start_pass()
    follower.start_again()
    stamps.start_again()
    last_number = 0
end

function history.start_capture()
    journal, store = Journal.new(), HistoryStore.new()
    first_number, has_read_filter = nil, false
    start_pass()
end

history.start_capture()

-- Whether this is tshark printing its only pass. The first of two has neither a visible tree nor columns.
local function is_only_pass(pinfo, tree)
    return not IS_WINDOW and (tree.visible or tostring(pinfo.cols.protocol) ~= "(protocol)")
end

-- Takes note of a packet, if this is the first pass.
function history.note(pinfo, tree, bytes)
    if not journal or pinfo.visited then
        return
    end
    local number = pinfo.number
    if not first_number then
        first_number = number
        if is_only_pass(pinfo, tree) then
            journal, store = nil, nil
            return
        end
    end
    if journal.added_bytes > MOST_BYTES then
        if not IS_WINDOW then
            journal, store = nil, nil
        end
        return
    end
    has_read_filter = has_read_filter or number == last_number
    last_number = number
    local seconds, ns = stamps.of(pinfo, number)
    journal:add(number, seconds, ns, bytes)
end

-- Follows the journal's packets until one beyond the number `last` has been stored, or none is left.
local function read_journal(last)
    while store.count <= last and not journal:is_empty() do
        local number, seconds, ns, bytes = journal:take()
        store:put(number, follower.follow(number, seconds, ns, bytes, conclusions.of(bytes)))
    end
end

local function from_store(number, wants_next)
    read_journal(number)
    local found = store:get(number)
    while found and wants_next and not found.next and not journal:is_empty() do
        read_journal(store.count + LOOK_AHEAD)
        found = store:get(number)
    end
    return found
end

local function as_it_comes(pinfo, number, bytes, conclusion)
    if number == first_number and pinfo.visited then
        start_pass()
    elseif number < last_number then
        return nil
    end
    has_read_filter = has_read_filter or number == last_number
    last_number = number
    local seconds, ns = stamps.of(pinfo, number)
    return follower.follow(number, seconds, ns, bytes, conclusion)
end

-- The history of a packet as follower.lua describes it, or nil. It has `next` too, if wanted and known.
function history.of(pinfo, bytes, conclusion, wants_next)
    local number = pinfo.number
    local found
    if journal then
        found = from_store(number, wants_next)
    else
        found = as_it_comes(pinfo, number, bytes, conclusion)
    end
    if found and has_read_filter then
        found.previous, found.next = nil, nil
    end
    return found
end

return history
