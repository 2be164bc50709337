-- Ties the counter of one run to absolute time. A `clock` is the unwrapped counter. See timeline.py.
local c10 = require("tables").chapter10
local instant = require("instant")

local before, minus, plus = instant.before, instant.minus, instant.plus
local RANKS, ZERO, MOST_ELAPSED = c10.ranks, { 0, 0 }, { c10.most_elapsed_s, 0 }

local Timeline = {}
Timeline.__index = Timeline

function Timeline.new(previous)
    local elapsed_until = instant.earlier(previous and previous.elapsed_until or ZERO, MOST_ELAPSED)
    local timeline = { references = {}, elapsed_until = elapsed_until, step_pending = previous ~= nil }
    return setmetatable(timeline, Timeline)
end

-- Whether messages can be dated: false while it is worth waiting for a first time packet.
function Timeline:can_date()
    return self.rank == RANKS.time_packet or self.dated_until or self.absolute_to_clock
end

function Timeline:is_full()
    return #self.references >= c10.most_references
end

-- Drops the references well before the one of this index.
function Timeline:forget(index)
    local references = self.references
    self.references = {}
    for kept = (index or #references + 1) - c10.kept_references, #references do
        self.references[#self.references + 1] = references[kept]
    end
end

-- Whether a time of this rank, at these ticks, would be used. A lower rank is a better source.
function Timeline:wants(rank, ticks)
    if not self.rank or rank < self.rank then
        return true
    end
    local spacing = rank == RANKS.secondary_header and instant.TICKS_PER_SECOND or 1
    return rank == self.rank and ticks >= self.references[#self.references].ticks + spacing
end

-- Adds a reference: the absolute time at these ticks. A better rank replaces all earlier references.
function Timeline:tie(rank, ticks, follows_loss, time, basis)
    if not time then
        return
    elseif rank ~= self.rank then
        self.step_pending = self.step_pending or (self.dated_until and not self.absolute_to_clock)
        self.rank, self.references = rank, {}
    end
    local clock, last = instant.of_ticks(ticks), self.references[#self.references]
    local reference = { ticks = ticks, clock = clock, time = time, basis = basis }
    reference.offset = minus(time, clock)
    if last then
        local change = minus(reference.offset, last.offset)
        local drift = c10.drift_ns + math.floor((ticks - last.ticks) * c10.tick_ns / c10.drift_ratio)
        reference.stepped = math.abs(change[1] * instant.SECOND + change[2]) > drift
        last.doubtful = reference.stepped and follows_loss -- the step may have come with the lost time packet
    end
    self.references[#self.references + 1] = reference
end

-- Places messages whose `time` is absolute already among those of the counter, for ordering only.
function Timeline:place(messages)
    if not self.absolute_to_clock then
        local offsets = {}
        for index, message in ipairs(messages) do
            offsets[index] = minus(instant.of_ticks(message.ticks), message.time)
        end
        table.sort(offsets, before)
        self.absolute_to_clock = offsets[math.floor(#offsets / 2) + 1]
    end
    for _, message in ipairs(messages) do
        message.clock = plus(message.time, self.absolute_to_clock)
    end
end

-- Gives messages the time elapsed, for a run that has no reference.
function Timeline:as_elapsed(messages)
    self.origin = self.origin or minus(messages[1].clock, self.elapsed_until)
    self.elapsed_until = instant.later(self.elapsed_until, minus(messages[#messages].clock, self.origin))
    for _, message in ipairs(messages) do
        if not message.time then
            message.time, message.basis = minus(message.clock, self.origin), c10.bases.elapsed
        end
    end
end

-- Dates each message by the latest reference before it, or else by the first.
function Timeline:by_references(messages)
    local references, dated_until = self.references, self.dated_until
    local start, index = instant.earlier(messages[1].clock, dated_until or messages[1].clock), #references
    while index > 1 and before(start, references[index].clock) do
        index = index - 1
    end
    if index - 1 > 2 * c10.kept_references then
        self:forget(index)
    end
    for row, message in ipairs(messages) do
        local following = references[index + 1]
        while following and not before(message.clock, following.clock) do
            local is_new = row > 1 -- whether a step here has yet to be marked
            if dated_until then
                is_new = before(dated_until, following.clock)
            end
            message.clock_step = message.clock_step or (following.stepped and is_new)
            index = index + 1
            following = references[index + 1]
        end
        if not message.time then
            message.time = plus(message.clock, references[index].offset)
            message.basis = references[index].basis
            -- A fast counter would overshoot the next time packet, and time would run backwards.
            if following and not following.stepped then
                message.time = instant.earlier(message.time, following.time)
            end
        end
        local unsure = references[index].doubtful and not before(message.clock, references[index].clock)
        message.time_doubtful = message.time_doubtful or unsure or self.rank == RANKS.damaged_time_packet
    end
end

-- Gives `time` and `basis` to messages that are in clock order.
function Timeline:date(messages)
    for _, message in ipairs(messages) do
        if not message.time then
            if self.rank then
                self:by_references(messages)
            else
                self:as_elapsed(messages)
            end
            break
        end
    end
    for _, message in ipairs(messages) do
        if before(message.time, ZERO) or before(c10.latest, message.time) then
            message.time, message.time_doubtful = ZERO, true
        end
    end
    messages[1].clock_step = messages[1].clock_step or self.step_pending
    self.step_pending = false
    local last = messages[#messages].clock
    self.dated_until = instant.later(last, self.dated_until or last)
end

return Timeline
