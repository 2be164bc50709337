-- The rules that need nothing but a message's commands. Follows broken_by in mil1553/protocol/rules.py.
local tables = require("tables")

local command_rules = {}

local function judge_mode(hit, command, profile)
    local code = tables.mode_codes[command.mode]
    if code.reserved then
        hit("reserved_mode")
    end
    if code.tr and code.tr ~= command.tr then
        hit("mode_direction")
    end
    if command.broadcast and (code.broadcast == false or (code.has_data and command.tr == 1)) then
        hit("mode_broadcast")
    end
    if profile == "notice1" and code.notice1_forbids then
        hit("notice1_mode")
    end
end

function command_rules.judge(hit, layout, profile)
    local first, second = layout.first, layout.second
    if second then
        if layout.format == tables.invalid or first.rt == second.rt then
            hit("rt_rt_commands")
        elseif first.data_words ~= second.data_words then
            hit("rt_rt_count")
        end
    elseif not first.mode then
        if first.broadcast and first.tr == 1 then
            hit("broadcast_transmit")
        end
    elseif first.mode < first.edition.assigned_modes then
        judge_mode(hit, first, profile)
    end
    if first.broadcast and profile == "notice1" then
        hit("notice1_broadcast")
    elseif first.broadcast and profile == "notice2" and not first.mode then
        hit("notice2_broadcast")
    end
end

return command_rules
