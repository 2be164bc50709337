-- The rules that need nothing but a message's commands. Follows broken_by in mil1553/protocol/rules.py.
local formats = require("formats")
local tables = require("tables")

local command_rules = {}

local function judge_mode(hit, command, has_format, profile)
    local code = tables.mode_codes[command.mode]
    if code.reserved then
        hit("reserved_mode")
    end
    if code.tr and code.tr ~= command.tr then
        hit("mode_direction")
    end
    if command.broadcast and (code.broadcast == false or not has_format) then
        hit("mode_broadcast")
    end
    if profile == "notice1" and code.notice1_forbids then
        hit("notice1_mode")
    end
end

-- Calls `hit` with the name of each rule that the commands break under this profile.
function command_rules.judge(hit, layout, profile)
    local first, second = layout.first, layout.second
    local has_format = formats.sequence_of(first, second).format ~= tables.invalid
    if second then
        if not has_format or first.rt == second.rt then
            hit("rt_rt_commands")
        elseif first.data_words ~= second.data_words then
            hit("rt_rt_count")
        end
    elseif not first.mode then
        if not has_format then
            hit("broadcast_transmit")
        end
    elseif first.mode < first.edition.assigned_modes then
        judge_mode(hit, first, has_format, profile)
    end
    if first.broadcast and profile == "notice1" then
        hit("notice1_broadcast")
    elseif first.broadcast and profile == "notice2" and not first.mode then
        hit("notice2_broadcast")
    end
end

return command_rules
