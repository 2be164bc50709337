-- Paces Lua's garbage collector. All that Wireshark hands to Lua has a finaliser and dies with its packet,
-- which the default pace handles badly. Other plugins share the collector, so it is never stopped, and is
-- left alone until one of our packets is seen.
local YOUNG_EVERY, FULL_EVERY = 40, 20000 -- packets

local collector = {}

local count = 0

function collector.count_packet()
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

-- Lua 5.3 has no generational mode, and that of 5.2 gains time only by letting memory grow.
if _VERSION ~= "Lua 5.4" then
    function collector.count_packet() end
end

return collector
