-- Paces Lua's garbage collector. All that Wireshark hands to Lua has a finaliser and dies with its packet,
-- which the default pace handles badly. Other plugins share the collector, so it is never stopped, and is
-- left alone until one of our packets is seen.
local YOUNG_EVERY, FULL_EVERY = 40, 20000 -- packets
local LOOK_EVERY = 16 -- packets
-- Of the heap, all of which a collection walks. In the window, fewer collections are quicker.
local GARBAGE_SHARE = gui_enabled() and 1 / 16 or 1 / 30
local LARGEST_HEAP = 16 * 1024 -- kilobytes; beyond this, not even that share fits in the cache

local count = 0

local function pace_generations()
    if count == 0 then
        collectgarbage("generational")
    end
    count = count + 1
    if count % FULL_EVERY == 0 then
        collectgarbage() -- young collections never free what has grown old
    elseif count % YOUNG_EVERY == 0 then
        collectgarbage("step") -- while the garbage is still in the processor's cache
    end
end

local kept = 0 -- kilobytes, after the last collection

-- Lua would wait until the heap has doubled. By then the garbage has left the processor's cache, and freeing
-- it takes longer than dissecting did.
local function pace_whole_collections()
    count = count + 1
    if count % LOOK_EVERY == 0 then
        local heap = collectgarbage("count")
        kept = math.min(kept, heap) -- Lua may have collected by itself
        if heap > kept * (1 + GARBAGE_SHARE) and kept < LARGEST_HEAP then
            collectgarbage()
            kept = collectgarbage("count")
        end
    end
end

-- Lua 5.3 has no generational mode, and that of 5.2 gains time only by letting memory grow.
return { count_packet = _VERSION == "Lua 5.4" and pace_generations or pace_whole_collections }
