-- Who sends what after a command, or after the two commands of an RT-to-RT transfer.
-- The answers are read off the definitions in mil1553/protocol/formats.py, and only looked up here.
local tables = require("tables")

local SEQUENCES = tables.sequences

local formats = {}

-- A number that is equal for commands of one kind, and differs between kinds.
local function key_of(tr, is_mode, has_data, broadcast)
    return 1 + tr + (is_mode and 2 or 0) + (has_data and 4 or 0) + (broadcast and 8 or 0)
end

-- A kind gives the place in SEQUENCES for such a command `alone`, and `before` one of each kind, by `number`.
local KINDS = {}
for _, kind in ipairs(tables.command_kinds) do
    KINDS[key_of(kind.tr, kind.is_mode, kind.has_data, kind.broadcast)] = kind
end

local function kind_of(command)
    return KINDS[key_of(command.tr, command.mode, command.data_words > 0, command.broadcast)]
end

-- A sequence has its `format`, and the number of `commands` and `statuses` in it. Its `opening_status`,
-- `data` and `closing_status` each name the sender of that part, if the part is due.
function formats.sequence_of(first, second)
    local kind = kind_of(first)
    return SEQUENCES[second and kind.before[kind_of(second).number] or kind.alone]
end

-- The command that addresses a terminal, given as the sender of a part.
function formats.command_to(sender, first, second)
    return sender == tables.senders.transmitter and second or first
end

return formats
