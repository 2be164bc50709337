-- Paces Lua's garbage collector. All that Wireshark hands to Lua has a finaliser and dies with its packet,
-- which the default pace handles badly. Other plugins share the collector, so it is never stopped, and is
-- left alone until one of our packets is seen.
local YOUNG_EVERY, FULL_EVERY = 40, 20000 -- packets

local collector = {}

local count, collects_young = 0, false

function collector.count_packet()
    if count == 0 then
        -- Lua 5.3 lacks this mode, and in 5.2 a young collection is too dear to ask for.
        collects_young = pcall(collectgarbage, "generational") and _VERSION ~= "Lua 5.2"
    end
    count = count + 1
    if count % FULL_EVERY == 0 then
        collectgarbage()
    elseif collects_young and count % YOUNG_EVERY == 0 then
        collectgarbage("step") -- while the garbage is still in the processor's cache
    end
end

return collector
