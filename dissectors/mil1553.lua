-- The MIL-STD-1553 dissector of the mil1553 toolkit, for Wireshark 4.0 and later. MIT licence.
-- Generated from dissectors/src by `python -m mil1553.wireshark.bundle`. Do not edit.

-- A plugin that is installed and also named with -X is run twice.
if rawget(_G, "mil1553_is_loaded") then
    return
end
rawset(_G, "mil1553_is_loaded", true)

local sources, loaded = {}, {}

local function require(name)
    loaded[name] = loaded[name] or sources[name]()
    return loaded[name]
end

sources["answers"] = function()
-- The status words of a transfer, and their response times. Follows mil1553/traffic/facts.py.
local bits = require("bits")
local formats = require("formats")
local packet = require("packet")
local tables = require("tables")

local byte = string.byte
local MEMBERS, UNKNOWN_GAP = tables.header.members, tables.unknown_gap

local answers = {}

-- An answer is a status word, with what is known of the terminal that was to send it.
local function answer_at(message, index, command, gap)
    local detail = message.details and message.details[index]
    local word = packet.stored_word(message, index)
    local from = bits.of(tables.command.rt, word)
    return {
        word = word,
        is_readable = not (detail and (detail.unknown or detail.faults.manchester)),
        rt = command.rt, -- the terminal that was addressed
        from = from, -- the address that the word bears
        has_right_address = from == command.rt,
        edition = command.edition,
        gap_at = gap.offset + 1,
    }
end

-- The opening answer and the closing one; either may be nil. A closing one that was not due is the
-- receiver's.
function answers.of(message, layout)
    local first, second, due = layout.first, layout.second, layout.due
    local opening, closing
    if layout.opening_status then
        local command = formats.command_to(due.opening_status, first, second)
        opening = answer_at(message, layout.opening_status, command, MEMBERS.gap1_ns)
    end
    if layout.closing_status then
        local command = formats.command_to(due.closing_status, first, second)
        local gap = opening and MEMBERS.gap2_ns or MEMBERS.gap1_ns
        closing = answer_at(message, layout.closing_status, command, gap)
    end
    return opening, closing
end

-- Whether the response times are to be judged. After an error that the monitor could not locate, its timing
-- is not to be held against anyone.
function answers.are_timed(message)
    local has_unlocated_error = not message.tags and packet.has_error_beyond_time_out(message)
    return not has_unlocated_error and not packet.is_damaged(message)
end

-- The response time at this position of a packet, in nanoseconds; nil if it is not known.
function answers.response_time(bytes, gap_at)
    local a, b, c, d = byte(bytes, gap_at, gap_at + 3)
    local time = ((a * 256 + b) * 256 + c) * 256 + d
    return time ~= UNKNOWN_GAP and time or nil
end

return answers
end

sources["artefacts"] = function()
-- Artefacts: mistakes that the monitor made in recording a message, as far as that one message shows them.
-- Follows mil1553/protocol/artefacts.py, which gives the reasons.
local bits = require("bits")
local packet = require("packet")
local roles = require("roles")
local tables = require("tables")

local COMMAND = tables.command

local artefacts = {}

-- Whether the first word is really a status word. One with few flags reads as a receive mode command without
-- data, which table I does not have.
local function is_status_as_command(message, layout)
    local first, word = layout.first, packet.stored_word(message, 0)
    local code = bits.of(COMMAND.code, word)
    if first.tr == 1 or first.sa ~= 0 or first.broadcast or tables.mode_codes[code].has_data then
        return false
    elseif first.edition == tables.edition_a and not message.flags.word_count then
        return false
    elseif code > 0 and not packet.has_error_beyond_time_out(message) then
        return false
    elseif not layout.opening_status or #message.errors > 0 then
        return true
    end
    local status = packet.word(message, layout.opening_status) or 0
    return not roles.conforms(status) or bits.of(COMMAND.rt, status) ~= first.rt
end

-- The rule by which the words are not those of a real transfer, so that nobody else is to be blamed, or nil.
function artefacts.of(message, layout)
    local first = layout.first
    if not layout.second then
        return first and is_status_as_command(message, layout) and "status_as_command" or nil
    elseif packet.word(message, 1) == packet.word(message, 0) then
        return "doubled_command"
    end
    local fits_alone = message.flags.rt_rt and message.count == first.data_words + 2 and #message.errors == 0
        and bits.of(COMMAND.rt, packet.word(message, message.count - 1) or 0) == first.rt
    return fits_alone and "rt_rt_flag" or nil
end

-- Whether the record would be a status word, if the monitor had just timed out on that terminal. With few
-- flags, one reads as a mode command that table I lacks; with more, as a command whose data is missing.
function artefacts.may_be_reply(message, layout)
    local first, has_wrong_count = layout.first, message.flags.word_count
    if layout.commands ~= 1 or first.tr == 1 or not roles.conforms(packet.word(message, 0)) then
        return false
    elseif has_wrong_count then
        return true
    end
    return first.edition ~= tables.edition_a and first.sa == 0 and first.data_words == 0
end

-- The transmit command, if what follows a doubled receive command is a real RT-to-RT transfer. The flags and
-- tags describe the words as they were misread, and so are left out.
local function transmit_command_after_doubled(message)
    local start = packet.word_offset(0)
    local rest = {
        bytes = message.bytes:sub(1, start) .. message.bytes:sub(packet.word_offset(1) + 1),
        count = message.count - 1,
        channel = message.channel,
        flags = {},
        errors = {},
    }
    return roles.classify(rest).second
end

-- The commands that were really on the bus, given the message's artefact; either may be nil.
-- Follows sent_commands in mil1553/traffic/artefacts.py.
function artefacts.sent_commands(message, layout, artefact)
    if not artefact then
        return layout.first, layout.second
    elseif artefact == "status_as_command" then
        return nil
    elseif artefact == "doubled_command" and layout.first.tr == 0 then
        return layout.first, transmit_command_after_doubled(message)
    end
    return layout.first
end

return artefacts
end

sources["bits"] = function()
-- Bit fields by arithmetic, since Lua 5.2 and 5.4 share no bitwise operation.
local floor = math.floor

local bits = {}

function bits.of(field, word)
    return floor(word / field.unit) % field.span
end

-- A table that computes each entry when it is first asked for, and lets the collector have those not in use.
function bits.memo(compute)
    return setmetatable({}, {
        __mode = "kv",
        __index = function(known, key)
            local value = compute(key)
            known[key] = value
            return value
        end,
    })
end

-- reader[word] lists those of `fields` that are not 0 in the word, and has them by name too.
function bits.reader(fields)
    return bits.memo(function(word)
        local set = {}
        for _, field in ipairs(fields) do
            if bits.of(field, word) ~= 0 then
                set[#set + 1], set[field.name] = field, field
            end
        end
        return set
    end)
end

return bits
end

sources["builders"] = function()
-- Compiles an outline (outliner.lua) to a builder: a Lua function that adds its items to a packet's tree, and
-- does nothing but call Wireshark. For a visible tree, part of one reads:
--
--     span = range(tvb, 40, 2)
--     item1 = add(item0, fields["cmd"], span)
--     append_text(item1, constants[9])
--     item2 = add(item1, fields["rt"], span)
--
-- For an invisible tree it asks about each field, since a selection may hold more than is wanted just now:
--
--     if referenced(item0, fields["rt"]) then
--     span = range(tvb, 40, 2)
--     item1 = add(item0, fields["rt"], span)
--     end
--
-- Values and texts are in `constants`, not in the source. So all kinds of transfer with the same shape share
-- one builder, and nothing but offsets and sizes can go from a packet into code.
local Items = require("items")
local fields = require("fields")
local shared = require("shared")

local OPENING = [[
local fields, shown_data, mark_change, item, tvb = ...
local add, append_text, referenced, set_hidden = item.add, item.append_text, item.referenced, item.set_hidden
local range = tvb.range
return function(item0, tvb, bytes, constants, former)
local item1, item2, item3, item4, span, is_present, value]]

-- The source of a builder, while it is being written. An item is in the variable that its depth names.
local Source = {}
Source.__index = Source

function Source:line(format, ...)
    self.lines[#self.lines + 1] = format:format(...)
end

-- Keeps a value among the constants, and returns the expression for it.
function Source:constant(value)
    self.constants[#self.constants + 1] = value
    return ("constants[%d]"):format(#self.constants)
end

function Source:begin_if(condition)
    self:line("if %s then", condition)
end

function Source:end_if()
    self:line("end")
    self.offset = nil -- `span` may or may not have been set
end

-- Neighbours often stand over the same bytes, and then share one range.
function Source:set_span(entry)
    if entry.offset ~= self.offset or entry.size ~= self.size then
        self:line("span = range(tvb, %d, %d)", entry.offset, entry.size)
        self.offset, self.size = entry.offset, entry.size
    end
end

function Source:add_item(entry, depth)
    self:set_span(entry)
    if not entry.name then
        self:line("item%d = add(item%d, span, %s)", depth, depth - 1, self:constant(entry.value))
    elseif entry.data_word then
        self:line("item%d = add(item%d, shown_data[%d], span)", depth, depth - 1, entry.data_word)
    elseif entry.value ~= nil then
        local value = self:constant(entry.value)
        self:line("item%d = add(item%d, fields[%q], span, %s)", depth, depth - 1, entry.name, value)
    elseif entry.read then
        -- To Wireshark, a value of nil is not the same as none.
        self:begin_if("value == nil")
        self:line("item%d = add(item%d, fields[%q], span)", depth, depth - 1, entry.name)
        self:line("else item%d = add(item%d, fields[%q], span, value)", depth, depth - 1, entry.name)
        self:end_if()
    else
        self:line("item%d = add(item%d, fields[%q], span)", depth, depth - 1, entry.name)
    end
end

function Source:decorate_item(entry, depth)
    if entry.hidden then
        self:line("set_hidden(item%d)", depth)
    end
    if entry.generated then
        self:line("item%d:set_generated()", depth)
    end
    if entry.prefix then
        self:line("item%d:prepend_text(%s)", depth, self:constant(entry.prefix))
    end
    if entry.suffix then
        self:line("append_text(item%d, %s)", depth, self:constant(entry.suffix))
    end
    if entry.data_word then
        local arguments = ("item%d, bytes, %d, %d, former"):format(depth, entry.offset, entry.data_word)
        self:line("if former then mark_change(%s) end", arguments)
    end
end

function Source:add_entries(entries, depth)
    for _, entry in ipairs(entries) do
        if entry.read then
            local read, member = self:constant(entry.read), self:constant(entry.member)
            self:line("is_present, value = %s(bytes, %s)", read, member)
            self:begin_if("is_present")
        end
        self:add_item(entry, depth)
        if self.visible then
            self:decorate_item(entry, depth)
            self:add_entries(entry, depth + 1)
        end
        if entry.read then
            self:end_if()
        end
    end
end

function Source:add_referenced(outline)
    for _, occurrences in ipairs(outline) do
        self:begin_if(("referenced(item0, fields[%q])"):format(occurrences.name))
        self:add_entries(occurrences, 1)
        self:end_if()
    end
end

local builders = {}

local by_source = setmetatable({}, { __mode = "v" })

-- Compiles an outline to a list of constants, which ends with their builder.
-- `item` and `tvb` are any of their classes, whose methods are slow to look up and so are looked up here.
function builders.compile(outline, visible, item, tvb)
    local source = setmetatable({ lines = { OPENING }, constants = {}, visible = visible }, Source)
    if visible then
        source:add_entries(outline, 1)
    else
        source:add_referenced(outline)
    end
    source:line("end")
    local text = table.concat(source.lines, "\n")
    local builder = by_source[text]
    if not builder then
        local chunk = assert(load(text, "=builder", "t", {}))
        builder = chunk(fields.by_name, fields.shown_data, Items.mark_change, item, tvb)
    end
    by_source[text] = builder
    table.insert(source.constants, builder)
    return shared.list(source.constants)
end

-- Adds the items of a list from builders.compile to a packet's tree.
function builders.run(compiled, root, tvb, bytes, former)
    compiled[#compiled](root, tvb, bytes, compiled, former)
end

return builders
end

sources["c10_bodies"] = function()
-- Decodes a group of 1553 packets to messages, with their marks and clocks. See bodies.py.
local c10 = require("tables").chapter10
local instant = require("instant")
local structure = require("c10_structure")
local walk = require("c10_walk")

local floor, TICK = math.floor, c10.tick_ns

local Decoder = {}
Decoder.__index = Decoder

function Decoder.new(calendar)
    return setmetatable({ calendar = calendar, sequence = {}, incomplete = {}, count = 0 }, Decoder)
end

function Decoder:forget_sequence()
    self.sequence = {}
end

-- Whether data was lost on the packet's channel before it. Call it for every packet, in order.
function Decoder:follows_loss(packet, adds_up, has_messages)
    local channel, overflow = packet.channel, packet.flags.overflow
    local last = self.sequence[channel]
    -- Some writers never advance the number.
    local skips_number = last and (packet.sequence - last) % 256 > 1
    local lost = overflow or self.incomplete[channel] or skips_number
    self.sequence[channel] = packet.sequence
    -- With no message to bear the mark of an overflow, the next packet must.
    self.incomplete[channel] = not adds_up or (overflow and not has_messages)
    return lost
end

-- The values and marks that the messages of one packet share.
local function common_to(packet, adds_up)
    local flags, size = packet.flags, math.max(packet.flags.checksum_size, 1)
    local unchecked = packet.ending == structure.DOUBTFUL and flags.checksum_size == 0
    return {
        channel = packet.channel,
        stamp = c10.time_tags[floor(structure.u32(packet.data, flags.body) / 2 ^ c10.time_tag_shift) + 1],
        precision_ns = flags.secondary_stamps and (c10.precisions_ns[flags.time_format] or 0) or TICK,
        bad_checksum = structure.checksum_holds(packet, packet.length - packet.length % size) == false,
        salvaged = unchecked or (not adds_up and packet.ending ~= structure.CUT),
        counter_sync_error = flags.rtc_sync_error,
    }
end

-- Sets `clock`, and `rtc` or `extended_rtc`. An absolute stamp is listed under its format instead.
local function read_stamp(message, packet, low, high, absolute)
    local ticks, time_format = packet.ticks, packet.flags.time_format
    if not packet.flags.secondary_stamps then
        message.rtc = (high * 2 ^ 32 % c10.rtc_modulus) + low
        local distance = structure.rtc_difference(message.rtc, ticks)
        message.clock = instant.of_ticks(ticks + distance)
        message.time_doubtful = math.abs(distance) > c10.max_span_ns / TICK or nil
    elseif time_format == c10.extended_rtc then
        local lower = high % TICK * 2 ^ 32 + low -- a long division, to stay exact
        local rtc = floor(high / TICK) * 2 ^ 32 % c10.rtc_modulus + floor(lower / TICK)
        message.clock = instant.of_ticks(ticks + structure.rtc_difference(rtc, ticks), lower % TICK)
        message.extended_rtc, message.low, message.high = true, low, high
    elseif absolute[time_format] then
        message.ticks, message.low, message.high = ticks, low, high
        table.insert(absolute[time_format], message)
    else
        message.rtc, message.clock = ticks % c10.rtc_modulus, instant.of_ticks(ticks)
    end
end

-- Marks each stamp that is far from both its neighbours, in a damaged packet whose messages are the last
-- `count`. The header's own counter stands in for a neighbour at both ends.
local function mark_wild_stamps(messages, count, packet)
    local before, slack = #messages - count, c10.packet_span_ns / TICK
    local function distance(index)
        local message = index >= 1 and messages[before + index]
        return message and structure.rtc_difference(message.rtc, packet.ticks) or 0
    end
    for index = 1, count do
        local own, left, right = distance(index), distance(index - 1), distance(index + 1)
        if own < math.min(left, right) - slack or own > math.max(left, right) + slack then
            messages[before + index].time_doubtful = true
        end
    end
end

-- Dates the messages that have absolute stamps, and places them among the others.
function Decoder:place_absolute(absolute, timeline)
    for _, time_format in ipairs({ c10.chapter_4_time, c10.ieee_1588_time }) do
        local stamped = absolute[time_format]
        if #stamped > 0 then
            local times, basis = self.calendar:absolute(stamped, time_format)
            for index, message in ipairs(stamped) do
                message.time, message.basis = times[index], basis
            end
            timeline:place(stamped)
        end
    end
end

-- Returns the messages of these packets in file order, and a list of the first message of each packet.
function Decoder:decode(packets, timeline)
    local messages, firsts = {}, {}
    local absolute = { [c10.chapter_4_time] = {}, [c10.ieee_1588_time] = {} }
    for _, packet in ipairs(packets) do
        local starts = walk.exact(packet)
        local adds_up = starts ~= nil
        starts = starts or walk.salvage(packet)
        local lost = self:follows_loss(packet, adds_up, #starts > 0)
        local common = #starts > 0 and common_to(packet, adds_up)
        for index, at in ipairs(starts) do
            local low, high, size = structure.message_at(packet.data, at)
            self.count = self.count + 1
            local bytes = packet.data:sub(at + 1, at + c10.message.size + size)
            local message = { common = common, number = self.count, bytes = bytes }
            read_stamp(message, packet, low, high, absolute)
            messages[#messages + 1] = message
            if index == 1 then
                firsts[#firsts + 1], message.data_lost = message, lost
            end
        end
        if common and (common.bad_checksum or common.salvaged) and not packet.flags.secondary_stamps then
            mark_wild_stamps(messages, #starts, packet)
        end
    end
    self:place_absolute(absolute, timeline)
    return messages, firsts
end

return Decoder
end

sources["c10_calendar"] = function()
-- Reads the ways in which Chapter 10 writes a time, and finds the year of those that have none.
-- See stamps.py.
local c10 = require("tables").chapter10
local instant = require("instant")
local structure = require("c10_structure")

local floor, masked, u32 = math.floor, structure.masked, structure.u32
local DAY, BASES = 86400, c10.bases
local DAYS_BEFORE = { 0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334, 365 }

-- The seconds from 1970 to the start of this day.
local function midnight(year, month, day)
    local past = month > 2 and year or year - 1
    local leap_days = floor(past / 4) - floor(past / 100) + floor(past / 400) - 477 -- those before 1970
    return ((year - 1970) * 365 + leap_days + DAYS_BEFORE[month] + day - 1) * DAY
end

local function in_range(time)
    return time[1] >= 0 and time[1] < midnight(c10.last_year + 1, 1, 1)
end

local function year_of(seconds)
    local year = c10.first_year + floor(seconds / (366 * DAY))
    while midnight(year + 1, 1, 1) <= seconds do
        year = year + 1
    end
    return year
end

-- The two decimal digits in the masked bits of a byte, or nil if one is above 9.
local function bcd(byte, mask)
    byte = masked(byte, mask)
    local tens, units = floor(byte / 16), byte % 16
    return tens <= 9 and units <= 9 and tens * 10 + units or nil
end

local Calendar = {}
Calendar.__index = Calendar

function Calendar.is_year(year)
    return year >= c10.first_year and year <= c10.last_year
end

function Calendar.new(year)
    return setmetatable({ given = year, year = year, basis = BASES.dated, day = 0 }, Calendar)
end

function Calendar.is_marked_invalid(packet)
    local csdw = structure.body(packet):byte(1) or 0
    if packet.data_type == c10.time_1 then
        return masked(csdw, c10.clock_format) == c10.no_time
    end
    return csdw % 16 == 0
end

-- Whether a time packet gives a time, but says that no clock stands behind it.
function Calendar.has_no_source(packet)
    local source = masked(structure.body(packet):byte(1) or 0, c10.clock_source)
    local is_format_1 = packet.data_type == c10.time_1
    return is_format_1 and source == c10.no_source and not Calendar.is_marked_invalid(packet)
end

-- Returns a time that has a date, after taking its year for later times that have none.
function Calendar:dated(time, basis)
    if not self.year and in_range(time) then
        self.year = year_of(time[1])
    end
    return time, basis
end

-- The time at which the year of this day of the year began.
function Calendar:new_year(day, leap)
    if not self.year then
        self.year = (leap or day == 366) and c10.assumed_leap_year or c10.assumed_year
        self.basis = BASES.year_assumed
    elseif day < self.day - c10.new_year_days then
        self.year = math.min(self.year + 1, c10.last_year)
    elseif self.day > 0 and day > self.day + c10.new_year_days and self.year > self.first_year then
        self.year = self.year - 1 -- it was no new year, but a time code that dropped out
    end
    self.day, self.first_year = day, self.first_year or self.year
    return midnight(self.year, 1, 1)
end

-- The time and basis in the body of a format 1 time packet (11.2.3.2), which is in decimal digits.
function Calendar:format_1(body)
    if #body < 10 then
        return nil
    end
    local csdw, digits = u32(body, 0), {}
    local has_date = masked(csdw, c10.has_date) ~= 0
    local last_mask = has_date and 0x1F or 0x03 -- of the month, or of the hundreds of days
    for index = 1, 6 do
        digits[index] = bcd(body:byte(4 + index), c10.bcd_masks[index] or last_mask)
        if not digits[index] then
            return nil
        end
    end
    local hundredths, second, minute, hour, day, high = table.unpack(digits)
    if hour > 23 or minute > 59 or second > 60 then
        return nil
    end
    local seconds, ns = hour * 3600 + minute * 60 + second, hundredths * 10000000
    -- The time format and the layout of the date are independent (11.2.3.2).
    local basis = masked(csdw, c10.clock_format) == c10.gps_time and BASES.gps or BASES.dated
    if not has_date then
        day = day + 100 * high
        if day > 366 then
            return nil
        end
        local new_year = self:new_year(day, masked(csdw, c10.leap_year) ~= 0)
        local is_assumed = self.basis == BASES.year_assumed
        return { new_year + (day - 1) * DAY + seconds, ns }, is_assumed and self.basis or basis
    end
    local year, century = bcd(body:byte(11) or 0xFF, 0xFF), bcd(body:byte(12) or 0xFF, 0x3F)
    if not year or not century or high < 1 or high > 12 or day < 1 then
        return nil
    end
    year = century * 100 + year
    if self.given and not Calendar.is_year(year) then
        year = self.given
    end
    if midnight(year, high, day) >= midnight(year, high + 1, 1) then
        return nil
    end
    return self:dated({ midnight(year, high, day) + seconds, ns }, basis)
end

-- The time and basis in the body of a format 2 time packet, which holds PTP or NTP time.
function Calendar:format_2(body)
    if #body < 12 then
        return nil
    end
    local seconds, fraction = u32(body, 4), u32(body, 8)
    local is_ptp = body:byte(1) >= 16
    if is_ptp then
        return self:dated(instant.new(seconds, fraction), BASES.tai)
    end
    -- 10^9 / 2^32 in lowest terms keeps the product exact.
    local ns = floor((fraction * 1953125 + 2 ^ 22) / 2 ^ 23)
    return self:dated(instant.new((seconds + c10.ntp_epoch) % 2 ^ 32, ns), BASES.dated) -- NTP wraps in 2036
end

-- The time in a time packet and its basis, or nil where it gives no usable one.
function Calendar:time_packet(packet)
    if not Calendar.is_marked_invalid(packet) and not structure.is_blank(packet) then
        local read = packet.data_type == c10.time_1 and self.format_1 or self.format_2
        local time, basis = read(self, structure.body(packet))
        if time and in_range(time) then
            self.latest, self.latest_basis = time[1], basis
            return time, basis
        end
    end
end

-- A year and day near stamps of these days, which may lie on both sides of New Year. Sorts the days.
function Calendar:date_near(days)
    if self.latest then
        local year = year_of(self.latest)
        return year, floor((self.latest - midnight(year, 1, 1)) / DAY) + 1
    end
    local first = days[1]
    table.sort(days)
    local middle = days[floor(#days / 2) + 1]
    if self.day == 0 and first >= 365 and middle < first - c10.new_year_days then
        self:new_year(first, false) -- the year given is that of the start
    end
    return year_of(self:new_year(middle, false)), middle
end

local function day_of(in_year)
    return math.min(floor(in_year[1] / DAY) + 1, 366)
end

-- The times and basis of stamps { low, high } in one of the secondary header's two absolute formats.
function Calendar:absolute(stamps, time_format)
    local times, days = {}, {}
    if time_format == c10.ieee_1588_time then
        for index, stamp in ipairs(stamps) do
            times[index] = instant.new(stamp.high, stamp.low)
        end
        return times, BASES.tai
    end
    for index, stamp in ipairs(stamps) do
        local ns = stamp.high % 100 * 10000000 + floor(stamp.low / 65536) * 1000
        times[index] = instant.new(floor(stamp.high / 100), ns)
        days[index] = day_of(times[index])
    end
    local year, day = self:date_near(days)
    for _, time in ipairs(times) do
        local ahead, own = day_of(time) - day, year
        if ahead < -c10.new_year_days then
            own = math.min(year + 1, c10.last_year)
        elseif ahead > c10.new_year_days then
            own = math.max(year - 1, c10.first_year)
        end
        time[1] = time[1] + midnight(own, 1, 1)
    end
    return times, self.latest_basis or self.basis -- these stamps name no time scale
end

-- The time of the packet's RTC, if its secondary header has a good checksum and gives one.
function Calendar:secondary_header(packet)
    local size, time_format = c10.secondary_size, packet.flags.time_format
    local header = packet.data:sub(c10.header.size + 1, c10.header.size + size)
    if #header < size or time_format > c10.ieee_1588_time or structure.sum(header, 0, size, 1) == 0 then
        return nil
    end
    -- Writers disagree on whether the checksum adds bytes or words.
    local at = size - 2
    local checksum = structure.u16(header, at)
    if checksum == structure.sum(header, 0, at, 1) or checksum == structure.sum(header, 0, at, 2) % 65536 then
        local times, basis = self:absolute({ { low = u32(header, 0), high = u32(header, 4) } }, time_format)
        return times[1], basis
    end
end

return Calendar
end

sources["c10_frame"] = function()
-- Turns a dated Chapter 10 message into a packet of our link type (docs/reference/link-type.md).
local bits = require("bits")
local structure = require("c10_structure")
local tables = require("tables")

local c10, char, floor = tables.chapter10, string.char, math.floor
local AT, ALL_ONES = c10.message.members, 2 ^ 32 - 1

-- The place of each of the header's members among the pieces of a packet, by name. The words come last.
local PLACE, WORDS_PLACE = {}, 1
for name, member in pairs(tables.header.members) do
    PLACE[name] = 1
    for _, other in pairs(tables.header.members) do
        if other.offset < member.offset then
            PLACE[name] = PLACE[name] + 1
        end
    end
    WORDS_PLACE = WORDS_PLACE + 1
end

-- Big-endian bytes of 16 and of 32 bits.
local be16 = bits.memo(function(number)
    return char(floor(number / 256), number % 256)
end)

local function be32(number)
    return be16[floor(number / 65536)] .. be16[number % 65536]
end

-- The bytes of each response time, by its value in the recording, where 0 means that no status word came.
local gaps = bits.memo(function(steps)
    return be32(steps == 0 and tables.unknown_gap or steps * c10.gap_ns)
end)

-- The bytes of the recorder's counter in nanoseconds, worked out in halves that a double holds exactly.
local function counter(message)
    local low, high = ALL_ONES, ALL_ONES -- there is none
    if message.rtc then
        low = message.rtc % 2 ^ 32 * c10.tick_ns
        high = floor(message.rtc / 2 ^ 32) * c10.tick_ns + floor(low / 2 ^ 32)
        low = low % 2 ^ 32
    elseif message.extended_rtc then
        low, high = message.low, message.high
        if low == ALL_ONES and high == ALL_ONES then
            low = low - 1 -- all ones would mean that there is none
        end
    end
    return be32(high) .. be32(low)
end

local function marks_of(message)
    local marks = 0
    for _, mark in ipairs(tables.marks) do
        if message[mark.name] or message.common[mark.name] then
            marks = marks + mark.unit
        end
    end
    return marks
end

-- The pieces that are the same in every packet are set once.
local pieces = {
    [PLACE.magic] = tables.magic,
    [PLACE.version] = char(tables.version),
    [PLACE.source] = be16[0],
    [PLACE.gap_precision_ns] = be32(c10.gap_ns),
}

return function(message)
    local bytes, common = message.bytes, message.common
    local timing = common.stamp * tables.timing.stamp.unit + message.basis * tables.timing.time_basis.unit
    local words = bytes:sub(c10.message.size + 1):gsub("(.)(.)", "%2%1")
    pieces[PLACE.timing] = char(timing)
    pieces[PLACE.flags] = be16[structure.u16(bytes, AT.flags.offset)]
    pieces[PLACE.channel] = be16[common.channel]
    pieces[PLACE.marks] = be16[marks_of(message)]
    pieces[PLACE.word_count] = be16[#words / 2]
    pieces[PLACE.gap1_ns] = gaps[bytes:byte(AT.gap1.offset + 1)]
    pieces[PLACE.gap2_ns] = gaps[bytes:byte(AT.gap2.offset + 1)]
    pieces[PLACE.counter_ns] = counter(message)
    pieces[PLACE.precision_ns] = be32(common.precision_ns)
    pieces[WORDS_PLACE] = words
    return table.concat(pieces, "", 1, WORDS_PLACE)
end
end

sources["c10_order"] = function()
-- Puts nearly ordered messages into clock order, in bounded memory. See mil1553/io/base/reorder.py.
local before = require("instant").before
local c10 = require("tables").chapter10

local order = {}

-- Whether message `a` comes before `b`. Ties go by channel, then by place in the file.
local function precedes(a, b)
    local x, y = a.clock, b.clock
    if x[1] ~= y[1] then
        return x[1] < y[1]
    elseif x[2] ~= y[2] then
        return x[2] < y[2]
    elseif a.common.channel ~= b.common.channel then
        return a.common.channel < b.common.channel
    end
    return a.number < b.number
end

-- Splits off the messages up to the clock `limit`, if any, and as many more as the memory limit demands.
-- Gives those, in order, and the rest.
function order.release(held, limit)
    local bytes = 0
    for _, message in ipairs(held) do
        bytes = bytes + c10.row_bytes + #message.bytes
    end
    if bytes > c10.max_held_bytes then
        table.sort(held, precedes)
        local excess = bytes - c10.max_held_bytes * 7 / 8 -- with room to spare, so that this is rare
        local forced = held[math.floor(#held * excess / bytes) + 1].clock
        if not (limit and before(forced, limit)) then
            limit = forced
        end
    end
    local due, rest = {}, {}
    for _, message in ipairs(held) do
        local is_due = limit and not before(limit, message.clock)
        local list = is_due and due or rest
        list[#list + 1] = message
    end
    table.sort(due, precedes)
    return due, rest
end

return order
end

sources["c10_reader"] = function()
-- Turns a recording's packets into dated messages in time order. See reader.py.
local Calendar = require("c10_calendar")
local Decoder = require("c10_bodies")
local Timeline = require("c10_timeline")
local c10 = require("tables").chapter10
local instant = require("instant")
local structure = require("c10_structure")
local order = require("c10_order")
local runs = require("c10_runs")

local RANKS, WINDOW, FOREVER = c10.ranks, instant.of_ticks(c10.window_ticks), { math.huge, 0 }
local MANY_MESSAGES = 200000

-- Gives a function that returns the next message, or nil at the end.
return function(next_packet, year)
    local calendar, doubtful_calendar = Calendar.new(year), Calendar.new(year)
    local sourceless_calendar = Calendar.new(year)
    local decoder, timeline = Decoder.new(calendar), Timeline.new()
    local group, group_bytes = {}, 0 -- the 1553 packets that are still to be decoded
    local held = {} -- the messages that wait for their turn in time order
    local recent = {} -- the clocks of the latest packets' first messages
    local ready, given, count = {}, 0, 0 -- the dated messages, of which the first `given` have been returned
    local ended = false

    -- Decodes the group, and dates the messages up to the clock `limit`; by default, those that no later
    -- packet can precede.
    local function end_group(limit)
        if #held > MANY_MESSAGES then
            collectgarbage() -- left alone, Lua lets its memory double first
        end
        local messages, firsts = decoder:decode(group, timeline)
        group, group_bytes = {}, 0
        for _, message in ipairs(messages) do
            held[#held + 1] = message
        end
        for _, message in ipairs(firsts) do
            recent[#recent + 1] = message.clock
            if #recent > c10.recent_packets then
                table.remove(recent, 1)
            end
        end
        if not limit and #recent > 0 and timeline:can_date() then
            -- The earliest of several packets, so that a wild stamp does not move the window.
            limit = FOREVER
            for _, clock in ipairs(recent) do
                limit = instant.earlier(limit, instant.minus(clock, WINDOW))
            end
        end
        messages, held = order.release(held, limit)
        if #messages > 0 then
            timeline:date(messages)
        end
        for _, message in ipairs(messages) do
            count = count + 1
            ready[count] = message
        end
    end

    local function end_run()
        end_group(FOREVER)
        decoder:forget_sequence()
        timeline, recent = Timeline.new(timeline), {}
    end

    local last_time_packet, follows_unusable
    -- Ties the counter to a time packet's time. Each rank of time packet keeps its own calendar.
    local function take_time(packet)
        local rank, its_calendar, follows_loss = RANKS.time_packet, calendar, false
        if structure.checksum_holds(packet) == false or packet.ending == structure.DOUBTFUL then
            rank, its_calendar = RANKS.damaged_time_packet, doubtful_calendar
        elseif not structure.is_blank(packet) then
            local last = last_time_packet or packet
            follows_loss = last.channel == packet.channel and (packet.sequence - last.sequence) % 256 > 1
            last_time_packet = packet
            if Calendar.has_no_source(packet) then
                rank, its_calendar = RANKS.sourceless_time_packet, sourceless_calendar
                follows_unusable = follows_unusable or timeline.rank == RANKS.time_packet
            end
        end
        if timeline:wants(rank, packet.ticks) then
            local time, basis = its_calendar:time_packet(packet)
            timeline:tie(rank, packet.ticks, follows_loss or follows_unusable, time, basis)
            follows_unusable = not time -- a packet that gives no time is as good as lost
        end
    end

    local function take_messages(packet)
        if packet.flags.has_secondary and timeline:wants(RANKS.secondary_header, packet.ticks) then
            timeline:tie(RANKS.secondary_header, packet.ticks, false, calendar:secondary_header(packet))
        end
        group[#group + 1] = packet
        group_bytes = group_bytes + #packet.data + c10.packet_cost
        if group_bytes >= c10.group_bytes then
            end_group()
        end
    end

    local function take(packet)
        if packet.data_type == c10.mil_std_1553 then
            take_messages(packet)
        else
            take_time(packet)
        end
        if timeline:is_full() then
            end_group(FOREVER)
            timeline:forget()
        end
    end

    local feed = runs(take, end_run)
    return function()
        while given == count do
            if ended then
                return nil
            end
            ready, given, count = {}, 0, 0
            local packet = next_packet()
            feed(packet)
            if not packet then
                ended = true
                end_run()
            end
        end
        given = given + 1
        local message = ready[given]
        ready[given] = false
        return message
    end
end
end

sources["c10_runs"] = function()
-- Splits a recording into runs, in each of which the counter goes on without a reset. Keeps to one time
-- channel, unwraps the counter, and tells a reset from a late packet. See runs.py.
local Calendar = require("c10_calendar")
local c10 = require("tables").chapter10
local difference = require("c10_structure").rtc_difference

local WINDOW = c10.window_ticks

-- Whether a time packet's channel replaces the chosen one, because only it has a time source.
local function takes_over(packet, chosen)
    return Calendar.has_no_source(chosen) and not Calendar.has_no_source(packet)
end

-- `take(packet)` gets each time or 1553 packet with its `ticks`, and `restart()` is called between two runs.
-- Gives the function to call with each packet, and with nil at the end.
return function(take, restart)
    local chosen -- the latest packet of the time channel in use
    local front, previous -- the ticks that two packets in a row have reached, and those of the last packet
    local last_time, time_channel -- the ticks and the channel of this run's last time packet
    local latest = {} -- the ticks of each channel's last 1553 packet
    local late, late_bytes = {}, 0 -- packets that are held back, since they may be the start of a new run
    local after_setup = false -- whether the last packet was a setup record (TMATS)

    local function take_late()
        for _, held in ipairs(late) do
            take(held)
            latest[held.channel] = held.ticks
        end
        late, late_bytes = {}, 0
    end

    local function is_on_other_time_channel(packet)
        local is_alive = chosen and math.abs(difference(packet.rtc, chosen.rtc)) < c10.silence_ticks
        return is_alive and packet.channel ~= chosen.channel and not takes_over(packet, chosen)
    end

    local function is_late(packet)
        local goes_back = #late > 0 or packet.ticks < (latest[packet.channel] or front)
        return goes_back and packet.ticks < front - WINDOW
    end

    -- Holds a late 1553 packet back. Returns false instead if so many have come that the counter was reset.
    local function hold(packet)
        local patience = last_time and c10.patience_with_time_packets or c10.patience
        late_bytes = late_bytes + #packet.data
        if #late + 1 >= patience or late_bytes >= c10.most_late_bytes or after_setup then
            return false
        end
        late[#late + 1] = packet
        return true
    end

    local function time_packet_shows_reset(packet)
        if not last_time then
            return false
        end
        local follows = last_time < packet.ticks and packet.ticks <= front + 2 * WINDOW
        local slack = packet.channel == time_channel and 0 or WINDOW -- another channel took over
        return packet.ticks < last_time - slack or (after_setup and not follows)
    end

    local function begin_run(packet)
        restart()
        last_time = last_time == packet.ticks and packet.rtc or nil
        packet.ticks = packet.rtc
        for _, held in ipairs(late) do
            held.ticks = packet.ticks + difference(held.rtc, packet.ticks)
        end
        front, previous, latest = packet.ticks, packet.ticks, {}
    end

    return function(packet)
        if not packet then
            return take_late()
        elseif packet.data_type == c10.tmats then
            chosen = nil
            after_setup = true
            return
        end
        local is_bus = packet.data_type == c10.mil_std_1553
        local is_time = not is_bus and not Calendar.is_marked_invalid(packet)
        if is_time then
            if is_on_other_time_channel(packet) then
                return
            end
            chosen = packet
        end
        front, previous = front or packet.rtc, previous or packet.rtc
        packet.ticks = front + difference(packet.rtc, front)
        local is_reset = false
        if is_bus then
            if is_late(packet) then
                if hold(packet) then
                    return
                end
                is_reset = true
                last_time = nil
            end
            after_setup = false
            latest[packet.channel] = packet.ticks
        elseif is_time then
            is_reset = time_packet_shows_reset(packet)
            after_setup = false
            last_time, time_channel = packet.ticks, packet.channel
        end
        if is_reset or packet.ticks > c10.longest_run_ticks then
            begin_run(packet)
        end
        take_late()
        if packet.ticks > front and previous > front then
            front = math.min(packet.ticks, previous)
        end
        previous = packet.ticks
        take(packet)
    end
end
end

sources["c10_scan"] = function()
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
end

sources["c10_structure"] = function()
-- Reads the parts of a Chapter 10 packet. Positions count from 0.
-- See mil1553/io/formats/chapter10/structure.py.
local bits = require("bits")
local c10 = require("tables").chapter10

local byte, floor = string.byte, math.floor
local MODULUS, AT = c10.rtc_modulus, c10.header.members

local structure = { CONFIRMED = "confirmed", CUT = "cut", DOUBTFUL = "doubtful" }

local function u8(data, at)
    return byte(data, at + 1)
end

local function u16(data, at)
    local a, b = byte(data, at + 1, at + 2)
    return a + b * 256
end

local function u32(data, at)
    local a, b, c, d = byte(data, at + 1, at + 4)
    return a + b * 256 + c * 65536 + d * 16777216
end
structure.u16, structure.u32 = u16, u32

local READERS = { [1] = u8, [2] = u16, [4] = u32 } -- by size

-- The bitwise AND of a value and a mask, which must be one run of bits.
function structure.masked(value, mask)
    local unit = 1
    while mask % (2 * unit) == 0 do
        unit = 2 * unit
    end
    return value % (mask + unit) - value % unit
end

local FLAGS = bits.memo(function(value)
    local flags = {}
    for name, mask in pairs(c10.flags) do
        flags[name] = structure.masked(value, mask) ~= 0
    end
    flags.time_format = structure.masked(value, c10.time_format)
    flags.checksum_size = c10.checksum_sizes[structure.masked(value, c10.checksum) + 1]
    flags.body = c10.header.size + (flags.has_secondary and c10.secondary_size or 0)
    return flags
end)

-- The ticks from one reading of the counter to another, the shorter way round its wrap.
function structure.rtc_difference(later, earlier)
    return (later - earlier + MODULUS / 2) % MODULUS - MODULUS / 2
end

-- The sum of the numbers of this size that lie wholly between the two positions.
function structure.sum(data, from, to, size)
    local read, sum = READERS[size], 0
    for at = from, to - size, size do
        sum = sum + read(data, at)
    end
    return sum
end

-- The packet whose header starts here, without its data; nil unless sync, checksum and lengths all hold.
function structure.header_at(data, at)
    if at + c10.header.size > #data or u16(data, at) ~= c10.sync then
        return nil
    end
    local checksum = at + AT.checksum.offset
    if structure.sum(data, at, checksum, 2) % 65536 ~= u16(data, checksum) then
        return nil
    end
    local flags = FLAGS[byte(data, at + AT.flags.offset + 1)]
    local length, data_length = u32(data, at + AT.length.offset), u32(data, at + AT.data_length.offset)
    if flags.body + data_length + flags.checksum_size > length or length > c10.max_tmats_packet then
        return nil
    end
    return {
        channel = u16(data, at + AT.channel.offset),
        length = length,
        data_length = data_length,
        sequence = byte(data, at + AT.sequence.offset + 1),
        flags = flags,
        data_type = byte(data, at + AT.data_type.offset + 1),
        rtc = u32(data, at + AT.rtc_low.offset) + u16(data, at + AT.rtc_high.offset) * 2 ^ 32,
    }
end

local SYNC = string.char(c10.sync % 256, floor(c10.sync / 256))

-- Whether a sync stands here, or as much of one as the data has room for.
function structure.has_sync(data, at)
    return at < #data and data:sub(at + 1, at + #SYNC) == SYNC:sub(1, #data - at)
end

-- The position of the first good header, from `from` on and before `to`.
function structure.find_header(data, from, to)
    local found = data:find(SYNC, from + 1, true)
    while found and found <= to do
        if structure.header_at(data, found - 1) then
            return found - 1
        end
        found = data:find(SYNC, found + 1, true)
    end
end

function structure.body(packet)
    return packet.data:sub(packet.flags.body + 1, packet.flags.body + packet.data_length)
end

function structure.is_blank(packet)
    return not structure.body(packet):find("[^\0]")
end

-- Whether the packet's checksum is right; nil where there is none to check. `ending` is where the checksum
-- ends, if not with the packet.
function structure.checksum_holds(packet, ending)
    local data, size = packet.data, packet.flags.checksum_size
    if size == 0 or #data < packet.length then
        return nil
    end
    local at = (ending or #data) - size
    local stated = structure.sum(data, at, at + size, size)
    return structure.sum(data, packet.flags.body, at, size) % 256 ^ size == stated
end

local MESSAGE = c10.message.members

-- The low and high halves of a message's stamp, and the size of its words in bytes.
function structure.message_at(data, at)
    local stamp = at + MESSAGE.stamp.offset
    return u32(data, stamp), u32(data, stamp + 4), u16(data, at + MESSAGE.size.offset)
end

return structure
end

sources["c10_timeline"] = function()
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
end

sources["c10_walk"] = function()
-- Finds the messages of a 1553 packet, whole or damaged. See bodies.py and salvage.py.
local c10 = require("tables").chapter10
local structure = require("c10_structure")

local HEAD = c10.message.size
local BLANK = ("\0"):rep(HEAD)
-- The two absolute formats count seconds or hundredths in their upper half.
local SPAN_SECONDS = c10.max_span_ns / 1e9
local SPANS = {
    [c10.ieee_1588_time] = SPAN_SECONDS * 2 ^ 32,
    [c10.chapter_4_time] = SPAN_SECONDS * 100 * 2 ^ 32,
}

local walk = {}

-- The start of each message; nil unless the packet adds up exactly.
function walk.exact(packet)
    local data, body = packet.data, packet.flags.body
    if #data ~= packet.length or packet.data_length < c10.csdw_size then
        return nil
    end
    local starts, at, ending = {}, body + c10.csdw_size, body + packet.data_length
    for index = 1, structure.masked(structure.u32(data, body), c10.message_count) do
        if at + HEAD > ending then
            return nil
        end
        local size = structure.u16(data, at + c10.message.members.size.offset)
        -- Zeros add up as messages of no words. Only a packet's first could have a stamp of zero as well.
        local is_blank = size == 0 and data:sub(at + 1, at + HEAD) == BLANK
        if size % 2 == 1 or is_blank and (index > 1 or packet.rtc ~= 0) then
            return nil
        end
        starts[index], at = at, at + HEAD + size
    end
    return at == ending and starts or nil
end

-- The starts of the messages that can be salvaged from a damaged packet. A message counts only if its length
-- leads to another, or to the end.
function walk.salvage(packet)
    local data, flags = packet.data, packet.flags
    local ending = math.min(flags.body + packet.data_length, #data)

    -- Whether a stamp, given in halves, is near the time in the packet's header.
    local function is_near(low, high)
        if flags.secondary_stamps then
            local at = c10.header.size
            local distance = (high - structure.u32(data, at + 4)) * 2 ^ 32 + (low - structure.u32(data, at))
            return math.abs(distance) <= (SPANS[flags.time_format] or c10.max_span_ns)
        end
        local stamp = high * 2 ^ 32 + low
        local distance = stamp < c10.rtc_modulus and structure.rtc_difference(stamp, packet.rtc)
        return math.abs(distance or stamp - packet.rtc) <= c10.max_span_ns / c10.tick_ns
    end

    -- The end of the message that starts here, if its size and stamp are plausible.
    local function message_end(at)
        if at + HEAD <= ending then
            local low, high, size = structure.message_at(data, at)
            local fits = size % 2 == 0 and size > 0 and size <= c10.most_salvaged_bytes
            return fits and is_near(low, high) and at + HEAD + size
        end
    end

    local function is_last(at)
        return at == ending or packet.ending == structure.CUT and at + HEAD > ending
    end

    local starts, at = {}, flags.body + c10.csdw_size
    while at < ending do
        local next_at = message_end(at)
        if next_at and next_at <= ending and (message_end(next_at) or is_last(next_at)) then
            starts[#starts + 1], at = at, next_at
        elseif packet.ending == structure.CONFIRMED then
            at = at + 2
        else
            break -- bytes may be missing here, and what follows may be another channel's
        end
    end
    return starts
end

return walk
end

sources["checksums"] = function()
-- The kinds of checksum word that an ICD can state. Follows mil1553/icd/checksums.py.
-- Lua 5.2 has no operators on bits, and 5.4 has no bit32, so this uses arithmetic.
local floor = math.floor

local WORD_VALUES = 0x10000

local checksums = {}

local NIBBLE_XOR = {} -- by 16 * one + other
for one = 0, 15 do
    for other = 0, 15 do
        local result = 0
        for _, bit in ipairs({ 1, 2, 4, 8 }) do
            result = result + (floor(one / bit) + floor(other / bit)) % 2 * bit
        end
        NIBBLE_XOR[16 * one + other] = result
    end
end

local function xor(one, other)
    local result, unit = 0, 1
    for _ = 1, 4 do
        local low, other_low = one % 16, other % 16
        result = result + NIBBLE_XOR[16 * low + other_low] * unit
        one, other, unit = (one - low) / 16, (other - other_low) / 16, unit * 16
    end
    return result
end

local function rotated_right(word, places)
    local unit = 2 ^ (places % 16)
    return floor(word / unit) + word % unit * (WORD_VALUES / unit)
end

-- Each formula takes a list of words, and the number of them that are covered.
local formulas = {}

function formulas.sum(words, count)
    local total = 0
    for index = 1, count do
        total = total + words[index]
    end
    return total % WORD_VALUES
end

function formulas.negated_sum(words, count)
    return -formulas.sum(words, count) % WORD_VALUES
end

function formulas.inverted_sum(words, count)
    return WORD_VALUES - 1 - formulas.sum(words, count)
end

function formulas.xor(words, count)
    local total = 0
    for index = 1, count do
        total = xor(total, words[index])
    end
    return total
end

formulas["1760"] = function(words, count)
    local total = 0
    for index = 1, count do
        total = xor(total, rotated_right(words[index], index - 1))
    end
    return rotated_right(total, -count)
end

-- The checksum of the first `count` words.
function checksums.of(kind, words, count)
    return floor(formulas[kind](words, count))
end

return checksums
end

sources["collector"] = function()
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
end

sources["command_rules"] = function()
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
end

sources["conclusions"] = function()
-- The conclusion about a packet: its Info line, expert items, response time limits and tree shape.
-- A bus repeats a few hundred kinds of transfer. So the conclusion is worked out once for each kind, and
-- found again by the start of the packet's header and by the words that were looked at to reach it.
local artefacts = require("artefacts")
local experts = require("experts")
local names = require("names")
local flow_graph = require("flow_graph")
local packet = require("packet")
local payloads = require("payloads")
local response_times = require("response_times")
local roles = require("roles")
local rules = require("rules")
local summary = require("summary")
local tables = require("tables")
local tree = require("tree")

local byte, sub = string.byte, string.sub
local WORD_COUNT = tables.header.members.word_count
local KEY_SIZE = WORD_COUNT.offset + WORD_COUNT.size -- all that packet.read takes from the header
local MOST_KINDS = 10000
local WORD_VALUES = 0x10000

local conclusions = {}

-- A decision tree, whose leaves are conclusions. A branch is only a number, since tables would burden the
-- collector: it looks at the word at `positions[branch]`, and leads to `nodes[branch * WORD_VALUES + word]`.
-- The roots are in `nodes` too, under the start of the header.
local nodes, positions, count = {}, {}, 0

function conclusions.forget()
    nodes, positions, count = {}, {}, 0
end

-- Puts a conclusion in the decision tree, under the words of the message that were looked at.
local function remember(message, conclusion)
    if count >= MOST_KINDS then
        conclusions.forget()
    end
    local bytes = message.bytes
    local key, seen = sub(bytes, 1, KEY_SIZE), {}
    for _, index in ipairs(message.looked_at) do
        if not seen[index] then
            seen[index] = true
            if not nodes[key] then
                positions[#positions + 1] = packet.word_offset(index) + 1
                nodes[key] = #positions
            end
            key = nodes[key] * WORD_VALUES + packet.uint16(bytes, packet.word_offset(index))
        end
    end
    nodes[key] = conclusion
    count = count + 1
end

-- The conclusion about an earlier packet of the same kind, if there was one.
local function recall(bytes)
    local node = nodes[sub(bytes, 1, KEY_SIZE)]
    local position = positions[node]
    while position and position < #bytes do
        local high, low = byte(bytes, position, position + 1)
        node = nodes[node * WORD_VALUES + high * 256 + low]
        position = positions[node]
    end
    -- A packet that is cut short, or has tags, begins like one that is neither.
    return not position and node and node.size == #bytes and node
end

local function work_out(bytes)
    local message, problem, description = packet.read(bytes)
    if not message then
        return nil, problem, description
    end
    message.looked_at = {}
    local layout = roles.classify(message)
    local artefact = artefacts.of(message, layout)
    local notes, findings = summary.notes(message, layout), rules.judge(message, layout, artefact)
    -- A conclusion keeps no more than every packet needs, since the collector walks all that is kept.
    local conclusion = {
        size = #bytes,
        line = artefact and summary.of_artefact(message, layout, artefact)
            or summary.line(message, layout, notes),
        experts = experts.of_transfer(message, layout, notes, findings),
        limits = findings.timed and response_times.limits(findings.timed),
        shape = tree.shape_of(message, layout),
        own_payload = not artefact and payloads.find(message, layout) or nil,
    }
    if layout.first then
        conclusion.source, conclusion.destination = summary.ends(layout)
        names.add_to(conclusion, message, layout, artefact)
    end
    if flow_graph.is_on and layout.first then
        conclusion.addresses = flow_graph.ends(message, layout)
    end
    if not message.tags then
        remember(message, conclusion)
    end
    return conclusion
end

-- The conclusion about a packet, or else nil and the problem that packet.read found.
function conclusions.of(bytes)
    local conclusion = recall(bytes)
    if conclusion then
        return conclusion
    end
    return work_out(bytes)
end

return conclusions
end

sources["editions"] = function()
-- How 1553A and 1553B/C read a command word. Follows mil1553/protocol/editions.py.
local bits = require("bits")
local tables = require("tables")

local COMMAND, ANY = tables.command, "*"

local editions = {}

-- A table that gives, for each command word, the command as this edition reads it.
local function command_reader(edition)
    return bits.memo(function(word)
        local rt, tr, sa = bits.of(COMMAND.rt, word), bits.of(COMMAND.tr, word), bits.of(COMMAND.sa, word)
        local code = bits.of(COMMAND.code, word)
        local command = { rt = rt, tr = tr, sa = sa, edition = edition }
        command.broadcast = edition.has_broadcast and rt == tables.broadcast
        if edition.mode_subaddresses[sa] then
            local assigned = tables.mode_codes[code]
            command.mode = code
            command.mode_title = code < edition.assigned_modes and assigned.title or "Mode code " .. code
            command.data_words = edition.has_mode_data and assigned.has_data and 1 or 0
        else
            command.data_words = code == 0 and tables.max_data_words or code
        end
        return command
    end)
end

local read_as_a, read_as_b = command_reader(tables.edition_a), command_reader(tables.edition_b)
local edition_a -- [channel][rt], or nil while there are none

-- The number in a text, ANY for "*", or false for anything else.
local function number_or_any(text, digits, most)
    if text == ANY then
        return ANY
    end
    return text:match("^%d+$") and #text <= digits and tonumber(text) <= most and tonumber(text)
end

-- Chooses the 1553A terminals, from text such as "5, 2:7, 3:*". Given a bad item, it chooses none and returns
-- the complaint.
function editions.choose_edition_a(text)
    local chosen = {}
    edition_a = nil
    for item in text:gmatch("[^%s,]+") do
        local channel, rt = item:match("^(.-):(.*)$")
        channel = number_or_any(channel or ANY, 5, 0xFFFF)
        rt = number_or_any(rt or item, 2, tables.broadcast)
        if not (channel and rt) then
            return ("'%s' is not a terminal: write RT or CHANNEL:RT, with RT 0 to 31 or *"):format(item)
        end
        chosen[channel] = chosen[channel] or {}
        chosen[channel][rt] = true
    end
    edition_a = next(chosen) and chosen
end

local function includes(addresses, rt)
    return addresses and (addresses[rt] or addresses[ANY])
end

-- The command, as the terminal that it addresses reads it.
function editions.read_command(word, channel)
    if edition_a then
        local rt = bits.of(COMMAND.rt, word)
        if includes(edition_a[channel], rt) or includes(edition_a[ANY], rt) then
            return read_as_a[word]
        end
    end
    return read_as_b[word]
end

return editions
end

sources["encodings"] = function()
-- Decodes data words to values, by the formulas of Signal in mil1553/icd/model.py.
-- Lua 5.2 has only doubles, so a wide number is kept in two exact parts until it is rounded, once.
local scaling = require("scaling")

local floor, min = math.floor, math.min

local encodings = {}

-- The value of `width` bits (53 at most), from `shift` up, in the words joined with the first most
-- significant.
local function bits_at(words, shift, width)
    local value, done = 0, 0
    while done < width do
        local within = (shift + done) % 16
        local size = min(16 - within, width - done)
        local word = words[#words - floor((shift + done) / 16)]
        value = value + floor(word / 2 ^ within) % 2 ^ size * 2 ^ done
        done = done + size
    end
    return value
end

local function signed(value, width)
    return value >= 2 ^ (width - 1) and value - 2 ^ width or value
end

-- The integer encodings. Each returns high, radix and low, for the value high * radix + low.
local integers = {}

function integers.unsigned(words, shift, width)
    local low_width = width > 32 and 32 or 0
    local high = bits_at(words, shift + low_width, width - low_width)
    return high, 2 ^ low_width, bits_at(words, shift, low_width)
end

function integers.signed(words, shift, width)
    local high, radix, low = integers.unsigned(words, shift, width)
    return signed(high, width > 32 and width - 32 or width), radix, low
end

function integers.sign_magnitude(words, shift, width)
    local high, radix, low = integers.unsigned(words, shift, width - 1)
    if bits_at(words, shift + width - 1, 1) == 1 then
        return 0 - high, radix, 0 - low
    end
    return high, radix, low
end

function integers.bcd(words, shift, width)
    local high, low = 0, 0
    for place = floor((width - 1) / 4), 0, -1 do
        local digit = bits_at(words, shift + 4 * place, min(4, width - 4 * place))
        if digit > 9 then
            return nil
        elseif place >= 8 then
            high = high * 10 + digit
        else
            low = low * 10 + digit
        end
    end
    return high, 1e8, low
end

-- An IEEE 754 float with an exponent of this width, and a fraction of `size` bits.
local function ieee(words, exponent_width, size)
    local sign = 1 - 2 * bits_at(words, exponent_width + size, 1)
    local exponent, fraction = bits_at(words, size, exponent_width), bits_at(words, 0, size) / 2 ^ size
    local bias = 2 ^ (exponent_width - 1) - 1
    if exponent == 2 * bias + 1 then
        return fraction == 0 and sign * math.huge or 0 / 0
    end
    return sign * (exponent == 0 and 2 * fraction or 1 + fraction) * 2 ^ (exponent - bias)
end

-- A float whose leading bit is implied, as DEC and CAPS write it, in two parts that add up to it. Its
-- fraction is high * 2^16 + low, and `size` bits wide.
local function hidden_bit(negative, exponent, high, low, size)
    if exponent > 0 then
        local unit = (1 - 2 * negative) * 2 ^ (exponent - 129 - size)
        return (2 ^ size + high * 2 ^ 16) * unit, low * unit
    end
    return negative == 1 and 0 / 0 or high * 2 ^ (15 - size), low / 2 ^ (size + 1)
end

local function dec(words)
    local size = 16 * #words - 9
    local negative, exponent = bits_at(words, size + 8, 1), bits_at(words, size, 8)
    return hidden_bit(negative, exponent, bits_at(words, 16, size - 16), words[#words], size)
end

-- The floating-point encodings. Each returns the value, in two parts where one double cannot hold it.
local floats = { dec32 = dec, dec64 = dec }

function floats.ieee32(words)
    return ieee(words, 8, 23)
end

function floats.ieee64(words)
    return ieee(words, 11, 52)
end

floats["1750a32"] = function(words)
    return signed(bits_at(words, 8, 24), 24) * 2 ^ (signed(bits_at(words, 0, 8), 8) - 23)
end

floats["1750a48"] = function(words)
    local mantissa = signed(bits_at(words, 24, 24), 24) * 2 ^ 16 + words[3]
    return mantissa * 2 ^ (signed(bits_at(words, 16, 8), 8) - 39)
end

function floats.caps(words)
    local high = bits_at(words, 0, 15) * 256 + bits_at(words, 24, 8)
    local low = bits_at(words, 16, 8) * 256 + bits_at(words, 40, 8)
    return hidden_bit(bits_at(words, 15, 1), bits_at(words, 32, 8), high, low, 39)
end

function floats.dts16(words)
    return (1 - 2 * bits_at(words, 15, 1)) * bits_at(words, 4, 11) * 16 ^ bits_at(words, 0, 4)
end

local function text(words, shift, width)
    local characters = {}
    for at = 8 * floor((width - 1) / 8), 0, -8 do
        characters[#characters + 1] = string.char(floor(bits_at(words, shift + at, min(8, width - at))))
    end
    return (table.concat(characters):gsub("[\0 ]+$", ""):gsub("[^ -~]", "?"))
end

-- Applies the signal's scale and offset. A script written before `scaling` existed may hand its ICD to this
-- dissector, if this one is installed.
local function scaled(signal, high, low)
    return scaling.apply(signal.scaling or { in_doubles = { signal.scale, signal.offset, 1 } }, high, low)
end

-- The high and the low 32 of up to 64 bits.
function encodings.halves(words, shift, width)
    return bits_at(words, shift + 32, width - 32), bits_at(words, shift, min(width, 32))
end

-- The whole number high * radix + low, as a Wireshark field of this type takes it.
function encodings.whole(type, high, radix, low)
    if type == "int64" or type == "uint64" then
        local wide = type == "int64" and Int64 or UInt64
        return wide.new(floor(high)) * floor(radix) + floor(low)
    end
    return floor(high * radix + low)
end

-- The value for the signal's Wireshark field, or nil where the words hold no value.
function encodings.value(signal, words)
    local encoding, shift, width, type = signal.encoding, signal.shift, signal.width, signal.type
    if type == "bool" then
        return bits_at(words, shift, width) ~= 0
    elseif type == "string" then
        return text(words, shift, width)
    elseif floats[encoding] then
        local high, low = floats[encoding](words)
        return scaled(signal, high, low or 0)
    end
    local high, radix, low = integers[encoding](words, shift, width)
    if not high then
        return nil
    elseif type == "double" then
        return scaled(signal, high * radix, low)
    end
    return encodings.whole(type, high, radix, low)
end

return encodings
end

sources["experts"] = function()
-- Expert items, which say what is wrong with a transfer, or with the packet that carries it.
local packet = require("packet")
local shared = require("shared")
local summary = require("summary")
local tables = require("tables")

local group, severity = expert.group, expert.severity

local experts = { all = {}, stand_ins = {} }
local by_kind = {}

local function define(kind, title, its_group, its_severity)
    by_kind[kind] = ProtoExpert.new(tables.protocol .. ".expert." .. kind, title, its_group, its_severity)
    experts.all[#experts.all + 1] = by_kind[kind]
end

define("silent_rt", "No response from a terminal", group.PROTOCOL, severity.ERROR)
define("error", "Error flagged by the monitor", group.PROTOCOL, severity.ERROR)
define("fault", "Faulty word", group.PROTOCOL, severity.ERROR)
define("transfer", "Irregular transfer", group.PROTOCOL, severity.WARN)
define("status", "Status flag set", group.RESPONSE_CODE, severity.NOTE)
define("mark", "Marked in the recording", group.SEQUENCE, severity.WARN)
define("foreign", "Not a MIL-STD-1553 packet", group.UNDECODED, severity.WARN)
define("version", "Packet of another version", group.UNDECODED, severity.WARN)
define("truncated", "Packet cut short", group.MALFORMED, severity.ERROR)
define("tag", "Malformed tag", group.MALFORMED, severity.ERROR)

-- The rule's item takes the place of a general one that says the same. So that filters on the general
-- name still find the packet, a hidden field of that name stands in.
local stand_ins = {}
for index, kind in ipairs({ "error", "fault", "transfer", "status" }) do
    stand_ins[kind] = ProtoField.none(tables.protocol .. ".expert." .. kind, "Reported by a rule")
    experts.stand_ins[index] = stand_ins[kind]
end

local SEVERITIES = { error = severity.ERROR, warning = severity.WARN, note = severity.NOTE }
local RULES = {}
for _, rule in ipairs(tables.rules) do
    RULES[rule.name] = rule
    local title = ("%s (%s)"):format(rule.title, rule.paragraph)
    define(rule.name, title, group.PROTOCOL, SEVERITIES[rule.severity])
end

-- The rules that say what a general item on each topic says, besides any rule of the topic's own name.
local MISCOUNTS = { "too_few_words", "too_many_words", "babble" }
local COVERED_BY = {
    count = MISCOUNTS,
    stray = { "stray_words", "too_many_words", "babble" },
    format = { "stray_words", "broadcast_transmit", "mode_broadcast", "rt_rt_commands" },
    instrumentation = { "instrumentation_bit" },
    broadcast_received = { "broadcast_bit" },
    bus_control_accepted = { "bus_control_bit" },
    message_flag = { "unexplained_flag" },
    format_flag = { "unexplained_flag" },
    no_response_flag = { "unexplained_flag" },
    word_count_flag = { "unexplained_flag", table.unpack(MISCOUNTS) },
    sync_flag = { "invalid_word", "monitor_stub", "inverted_sync" },
    invalid_word_flag = { "invalid_word", "monitor_stub", "parity", "manchester", "bit_count" },
}

-- Whether a finding already says what a general item on this topic would.
local function is_covered(topic, findings)
    for _, rule in ipairs(COVERED_BY[topic] or {}) do
        if findings[rule] then
            return true
        end
    end
    return findings[topic] or findings.is_artefact or findings.collision
end

-- An entry is { kind, text }. Without a text, it is that kind's stand-in.
local function entry(kind, text)
    return shared.list({ kind, text and text:sub(1, 1):upper() .. text:sub(2) })
end

function experts.of_problem(kind, text)
    return { entry(kind, text) }
end

-- The entry for a finding, as in "RT 5: Response time too long, 13.1 µs (4.3.3.8)".
function experts.of_finding(finding)
    local rule = RULES[finding.rule]
    local who = rule.culprit
    if who == "terminal" then
        who = finding.rt and "RT " .. finding.rt or "controller"
    end
    if rule.name == "invalid_word" then
        who = who .. " or the monitor's stub" -- only the whole capture tells which
    end
    local remark = finding.remark and ", " .. finding.remark or ""
    local text = ("%s%s (%s)"):format(rule.title, remark, finding.paragraph or rule.paragraph)
    return entry(rule.name, who == "unknown" and text or who .. ": " .. text)
end

-- The entry for a silent terminal, as in "No response from RT 12 on channel 2".
local function of_silence(message, rt)
    local source = packet.number(message.bytes, tables.header.members.source)
    local place = "channel " .. message.channel
    if source > 0 then
        place = ("source %d %s"):format(source, place)
    end
    return entry("silent_rt", ("%s from RT %d on %s"):format(tables.no_response.title, rt, place))
end

-- The list of entries for a transfer, or nil if nothing is wrong.
function experts.of_transfer(message, layout, notes, findings)
    local list = {}
    local function add(kind, topic, text)
        if stand_ins[kind] and is_covered(topic, findings) then
            list[#list + 1] = entry(kind)
        else
            list[#list + 1] = entry(kind, text)
        end
    end
    for index, finding in ipairs(findings) do
        list[index] = experts.of_finding(finding)
    end
    for _, note in ipairs(notes) do
        if note.topic == "silence" and not is_covered(note.topic, findings) then
            list[#list + 1] = of_silence(message, layout.silent_rt)
            list[#list + 1] = entry(note.kind)
        else
            add(note.kind, note.topic, note.text)
        end
    end
    if layout.format == tables.invalid then
        add("transfer", "format", "None of the ten message formats")
    end
    for _, mark in ipairs(message.marks) do
        add("mark", nil, mark.title)
    end
    for index = 0, (message.details and message.count or 0) - 1 do
        for _, fault in ipairs(message.details[index].faults) do
            add("fault", fault.name, ("%s (%s)"):format(fault.title, summary.word_name(layout, index)))
        end
    end
    if message.bad_tag then
        add("tag", nil, message.bad_tag)
    end
    return #list > 0 and shared.list(list) or nil
end

-- Adds a list of entries to a packet's tree.
function experts.add(root, list)
    for index = 1, #list do
        local kind, text = list[index][1], list[index][2]
        if text then
            root:add_proto_expert_info(by_kind[kind], text)
        elseif root:referenced(stand_ins[kind]) then
            root:add(stand_ins[kind]):set_hidden()
        end
    end
end

return experts
end

sources["fields"] = function()
-- Wireshark's fields, in the order of tables.fields and by name.
local tables = require("tables")

local fields = { by_name = {}, all = {}, shown_data = {} }
local titles = {}

local function proto_field(field)
    local name, mask = tables.protocol .. "." .. field.name, field.mask ~= 0 and field.mask or nil
    if field.type == "bool" then
        return ProtoField.bool(name, field.title, mask and 16 or base.NONE, nil, mask)
    elseif field.type == "string" or field.type == "double" or field.type == "framenum" then
        return ProtoField[field.type](name, field.title)
    end
    return ProtoField[field.type](name, field.title, field.hexadecimal and base.HEX or base.DEC, nil, mask)
end

for index, field in ipairs(tables.fields) do
    fields.all[index] = proto_field(field)
    fields.by_name[field.name] = fields.all[index]
    titles[field.name] = field.title
end

-- A visible tree has these twins of data.1 to data.32, which read in decimal too. The fields themselves
-- stay hexadecimal, for the sake of columns. Appending the decimal to each item would be much slower.
for number = 1, tables.max_data_words do
    local name = "data." .. number
    fields.shown_data[number] = ProtoField.uint16(tables.protocol .. "." .. name, titles[name], base.HEX_DEC)
end

return fields
end

sources["file_handler"] = function()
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
end

sources["flow_graph"] = function()
-- Gives a transfer's ends network addresses, which is the only way for Lua into Wireshark's Flow Graph.
-- Lua can make none but IP and Ethernet addresses, so they read 0.SOURCE.CHANNEL.TERMINAL.
local bits = require("bits")
local summary = require("summary")
local tables = require("tables")
local traits = require("traits")

local OTHER_ENDS = { BC = 100, Broadcast = tables.broadcast, ["RT ?"] = 255 }

local flow_graph = { is_on = false }

local addresses = bits.memo(Address.ip)

-- The addresses of the data's sender and receiver. A channel above 255 has its high byte first.
function flow_graph.ends(message, layout)
    local low, source = message.channel % 256, traits.source(message.bytes) % 256
    local ends = { summary.ends(layout) }
    for index, name in ipairs(ends) do
        local terminal = OTHER_ENDS[name] or tonumber(name:match("%d+"))
        ends[index] = addresses[("%d.%d.%d.%d"):format((message.channel - low) / 256, source, low, terminal)]
    end
    return ends
end

-- The graph reads one pair or the other, as its setting says.
function flow_graph.set_addresses(pinfo, ends)
    pinfo.src, pinfo.dst = table.unpack(ends)
    pinfo.net_src, pinfo.net_dst = table.unpack(ends)
end

return flow_graph
end

sources["follower"] = function()
-- Follows each recurring message through the packets, which must be given in order.
-- Follows mil1553/traffic/history/, which gives the reasons: change the two together.
--
-- The history of a packet is a table. It has the `name` of its message, and where they apply `interval`,
-- `unchanged_for`, `is_retry`, the `former_data` of changed data, and the number of the message's `previous`
-- packet. A position counts the packets that were given, since a read filter makes numbers repeat.
local tables = require("tables")
local traits = require("traits")

local sub = string.sub
local HISTORY = tables.history
local SECOND = 1e9
local NEVER = 0 -- as a position

local follower = {}

local channels, clock_steps, position
-- What is known of the messages is in lists, by their index. A table for each would burden the collector.
local indexes, message_count -- by name
local last_number, last_data, shortest_ns
local came, changed -- each has lists of the position and the stamp at which that last happened

function follower.start_again()
    channels, clock_steps, position = {}, {}, NEVER
    indexes, message_count, last_number, last_data, shortest_ns = {}, 0, {}, {}, {}
    came, changed = { at = {}, seconds = {}, ns = {} }, { at = {}, seconds = {}, ns = {} }
end

-- Whether the record answers the one before it on its channel, on which the monitor had timed out.
-- Follows mil1553/traffic/artefacts.py.
local function is_reply(packet, time_out, seconds, ns)
    local before = time_out.packet
    if packet.replying_rt ~= before.silent_rt or packet.first_word == before.first_word then
        return false
    elseif packet.follows_lost_data or packet.follows_clock_step then
        return false
    elseif packet.is_doubtful or before.is_doubtful then
        return false
    end
    local elapsed_ns = (seconds - time_out.seconds) * SECOND + (ns - time_out.ns)
    return elapsed_ns >= -HISTORY.slack_ns and elapsed_ns < HISTORY.answer_within_ns
end

-- Whether the packet repeats the transfer that has just failed on its channel.
local function is_retry(packet, failure, seconds, ns)
    local failed, waited_ns = failure.packet, (seconds - failure.seconds) * SECOND + (ns - failure.ns)
    return packet.name == failed.name and waited_ns >= 0 and waited_ns < failed.retry_within_ns
end

-- Notes what a packet tells of its channel. Returns the channel, and whether the packet is a message.
local function note_on_channel(packet, bytes, seconds, ns)
    local channel = channels[packet.channel_key]
    if not channel then
        channel = { source = traits.source(bytes), lost_at = NEVER, lone_at = NEVER, lone_answers = {} }
        channels[packet.channel_key] = channel
    end
    if packet.follows_lost_data then
        channel.lost_at = position
    end
    if packet.follows_clock_step then
        clock_steps[channel.source] = position
    end
    local time_out = channel.time_out
    channel.time_out = packet.silent_rt and { packet = packet, seconds = seconds, ns = ns }
    if time_out and is_reply(packet, time_out, seconds, ns) then
        return channel, false
    elseif packet.lone_answer then
        channel.lone_at, channel.lone_answers[packet.lone_answer] = position, position
    end
    return channel, packet.name ~= nil
end

-- The index of a message that has not come before, or nil if there are too many to follow.
local function add_message(name)
    if message_count == HISTORY.most_messages then
        return nil
    end
    local index = message_count + 1
    indexes[name], message_count = index, index
    last_data[index], shortest_ns[index] = false, HISTORY.longest_compared_ns
    came.at[index], changed.at[index], changed.seconds[index], changed.ns[index] = NEVER, NEVER, 0, 0
    return index
end

-- Notes that a message `came` or `changed` in this packet. Nothing is measured from a doubtful stamp.
local function note_event(event, index, packet, seconds, ns)
    event.at[index] = packet.is_doubtful and NEVER or position
    event.seconds[index], event.ns[index] = seconds, ns
end

-- The nanoseconds from when a message last `came` or `changed` to this packet, or nil if they are not known.
local function time_since(event, index, packet, channel, seconds, ns)
    local at = event.at[index]
    if at == NEVER or packet.is_doubtful or at < channel.lost_at then
        return nil
    elseif at < (clock_steps[channel.source] or NEVER) then
        return nil
    end
    local time_ns = (seconds - event.seconds[index]) * SECOND + (ns - event.ns[index])
    return time_ns >= 0 and time_ns or nil
end

-- Whether the monitor may have missed the message's command within this interval. That takes an answer with
-- no command that fits the message, and time enough.
local function may_be_missed(index, interval_ns, channel, bytes)
    local came_at, shortest = came.at[index], shortest_ns[index]
    if channel.lone_at <= came_at then
        return false
    elseif shortest < HISTORY.longest_compared_ns and interval_ns <= HISTORY.room_for_missed * shortest then
        return false
    end
    for _, key in ipairs(traits.fitting_answers(bytes)) do
        if (channel.lone_answers[key] or NEVER) > came_at then
            return true
        end
    end
    return false
end

local function time_arrival(history, index, packet, channel, bytes, seconds, ns)
    local interval_ns = time_since(came, index, packet, channel, seconds, ns)
    if interval_ns then
        if not may_be_missed(index, interval_ns, channel, bytes) then
            history.interval = interval_ns / SECOND
        end
        if interval_ns < shortest_ns[index] then
            shortest_ns[index] = interval_ns
        end
    end
    note_event(came, index, packet, seconds, ns)
end

local function compare_data(history, index, packet, channel, bytes, seconds, ns)
    local data, former = sub(bytes, packet.data_from, packet.data_to), last_data[index]
    if data ~= former then
        last_data[index] = data
        if former then
            history.former_data = former
            note_event(changed, index, packet, seconds, ns)
        end
    end
    local unchanged_ns = time_since(changed, index, packet, channel, seconds, ns)
    if unchanged_ns then
        history.unchanged_for = unchanged_ns / SECOND
    end
end

-- Takes the next packet, and returns its history; nil if it is no message.
function follower.follow(number, seconds, ns, bytes, conclusion)
    position = position + 1
    local packet = traits.of(bytes, conclusion)
    local channel, is_message = note_on_channel(packet, bytes, seconds, ns)
    if not is_message then
        return nil
    end
    local failure = channel.failure
    channel.failure = packet.retry_within_ns and { packet = packet, seconds = seconds, ns = ns }
    local index = indexes[packet.name] or add_message(packet.name)
    if not index then
        return { name = packet.name }
    end

    local history = { name = packet.name, previous = last_number[index] }
    last_number[index] = number
    if failure and is_retry(packet, failure, seconds, ns) then
        history.is_retry = true
    else
        time_arrival(history, index, packet, channel, bytes, seconds, ns)
    end
    if packet.data_from then
        compare_data(history, index, packet, channel, bytes, seconds, ns)
    end
    return history
end

return follower
end

sources["formats"] = function()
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
end

sources["header_tree"] = function()
-- The part of the tree that shows a packet's header: the monitor's notes on the message.
local answers = require("answers")
local bits = require("bits")
local packet = require("packet")
local tables = require("tables")

local MEMBERS = tables.header.members

local header_tree = {}

local function add(items, parent, name, member, value, remark)
    return items:add(parent, name, member.offset, member.size, value, remark)
end

local function is_positive(bytes, member)
    return packet.number(bytes, member) > 0
end

local function read_response_time(bytes, gap)
    local time = answers.response_time(bytes, gap.offset + 1)
    return time ~= nil, time and time / 1000
end

local function add_timing(items, parent, message, name, choices)
    local choice = choices[bits.of(tables.timing[name], packet.number(message.bytes, MEMBERS.timing))]
    add(items, parent, name, MEMBERS.timing, choice.name, choice.title and " (" .. choice.title .. ")")
end

local function add_flags(items, parent, message)
    local member = MEMBERS.flags
    local flags = add(items, parent, "flags", member)
    if message.flags.rt_rt then
        add(items, flags, "rt_rt", member)
    end
    if #message.errors > 0 then
        items:add_hidden(flags, "error", member.offset, member.size, true)
    end
    for _, field in ipairs(message.errors) do
        add(items, flags, "error." .. field.name, member)
    end
end

local function add_recording(items, root, message)
    local parent = items:add_label(root, 0, tables.header.size, "Recording")
    add(items, parent, "version", MEMBERS.version)
    add_timing(items, parent, message, "stamp", tables.stamps)
    add_timing(items, parent, message, "time_basis", tables.time_bases)
    add_flags(items, parent, message)
    add(items, parent, "source", MEMBERS.source)
    local marks = add(items, parent, "marks", MEMBERS.marks)
    for _, field in ipairs(message.marks) do
        add(items, marks, "mark." .. field.name, MEMBERS.marks)
    end
    add(items, parent, "word_count", MEMBERS.word_count)
    items:add_varying(parent, "counter_ns", MEMBERS.counter_ns, packet.is_known)
    items:add_varying(parent, "precision_ns", MEMBERS.precision_ns, is_positive, " ns")
    items:add_varying(parent, "gap_precision_ns", MEMBERS.gap_precision_ns, is_positive, " ns")
end

function header_tree.add(items, root, message)
    add_recording(items, root, message)
    add(items, root, "channel", MEMBERS.channel)
    add(items, root, "bus", MEMBERS.flags, tables.buses[message.flags.bus and 1 or 0])
    items:add_varying(root, "response_time", MEMBERS.gap1_ns, read_response_time, " µs")
    items:add_varying(root, "response_time", MEMBERS.gap2_ns, read_response_time, " µs (second status word)")
end

-- A text that is equal for messages to which header_tree.add adds the same items, with the same given values.
function header_tree.shape(message)
    local bytes = message.bytes
    local timing, flags = packet.number(bytes, MEMBERS.timing), packet.number(bytes, MEMBERS.flags)
    return ("%d %d %d"):format(timing, flags, packet.number(bytes, MEMBERS.marks))
end

function header_tree.add_tags(items, root, message)
    for _, tag in ipairs(message.tags) do
        add(items, root, "tag", tag, tag.type)
    end
end

return header_tree
end

sources["history"] = function()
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
end

sources["history_store"] = function()
-- Keeps the history of each packet (follower.lua) by its number, and links each to the next of its message.
-- Like the journal, it uses Wireshark's byte arrays, to spare the collector.
local pack, unpack = Struct.pack, Struct.unpack

-- The packet numbers `next` and `previous`, whether it is a retry, `interval` and `unchanged_for`, then the
-- offset of its texts, and their sizes: the name, and the former data.
local RECORD = "<I4I4BddI4BB"
local SIZE = Struct.size(RECORD)
local BLANK = ("\0"):rep(SIZE)
local NO_PACKET, NO_TIME = 0, -1

local HistoryStore = {}
HistoryStore.__index = HistoryStore

function HistoryStore.new()
    return setmetatable({ records = ByteArray.new(), texts = ByteArray.new(), count = 0 }, HistoryStore)
end

local function append(array, bytes)
    array:append(ByteArray.new(bytes, true))
end

-- Replaces the start of a packet's record.
local function overwrite(records, number, bytes)
    for index = 1, #bytes do
        records:set_index((number - 1) * SIZE + index - 1, bytes:byte(index))
    end
end

local function record_of(store, history)
    local name, former_data, offset = history.name, history.former_data or "", store.texts:len()
    append(store.texts, name .. former_data)
    return pack(
        RECORD, NO_PACKET, history.previous or NO_PACKET, history.is_retry and 1 or 0,
        history.interval or NO_TIME, history.unchanged_for or NO_TIME, offset, #name, #former_data
    )
end

-- Stores the history of the next packet, which is nil for one that is no message.
function HistoryStore:put(number, history)
    local record = history and record_of(self, history) or BLANK
    if number <= self.count then -- a read filter has dropped the packet that had this number
        overwrite(self.records, number, record)
        return
    end
    append(self.records, BLANK:rep(number - self.count - 1) .. record) -- other protocols' packets lie between
    self.count = number
    if history and history.previous then
        overwrite(self.records, history.previous, pack("<I4", number))
    end
end

-- The history of a packet, with its `next` if that has been stored; nil if it has none.
function HistoryStore:get(number)
    local record = number <= self.count and self.records:raw((number - 1) * SIZE, SIZE) or BLANK
    if record == BLANK then
        return nil
    end
    local following, previous, retry, interval, unchanged_for, offset, name_size, data_size =
        unpack(RECORD, record)
    local texts = self.texts:raw(offset, name_size + data_size)
    return {
        name = texts:sub(1, name_size),
        former_data = data_size > 0 and texts:sub(name_size + 1) or nil,
        next = following ~= NO_PACKET and following or nil,
        previous = previous ~= NO_PACKET and previous or nil,
        is_retry = retry == 1,
        interval = interval ~= NO_TIME and interval or nil,
        unchanged_for = unchanged_for ~= NO_TIME and unchanged_for or nil,
    }
end

return HistoryStore
end

sources["history_tree"] = function()
-- The part of the tree that shows a packet's history. It differs for each packet, and so is never compiled.
local history = require("history")

local history_tree = {}

local add_item, set_generated, append_text -- Wireshark's methods, which are slow to look up

local function add(root, field, value, unit)
    if field and value then
        local item = add_item(root, field, value)
        set_generated(item)
        if unit then
            append_text(item, unit)
        end
    end
end

-- Adds the selected fields of a packet's history under `root`. Returns its former data, if they changed.
function history_tree.add(root, pinfo, bytes, selection, conclusion)
    if not add_item then
        add_item, set_generated, append_text = root.add, root.set_generated, root.append_text
    end
    local fields = selection.fields
    local found = history.of(pinfo, bytes, conclusion, fields.next)
    if not found then
        return nil
    end
    local unit = selection.visible and " s"
    add(root, fields.message, found.name)
    add(root, fields.previous, found.previous)
    add(root, fields.next, found.next)
    add(root, fields.interval, found.interval, unit)
    add(root, fields.retry, found.is_retry)
    add(root, fields.retry_of, found.is_retry and found.previous) -- nothing came between on the channel
    add(root, fields.changed, found.former_data ~= nil)
    add(root, fields.unchanged_for, found.unchanged_for, unit)
    return found.former_data
end

return history_tree
end

sources["icd"] = function()
-- The signals of an ICD, which mil1553/wireshark/script.py writes out as data.
-- Matching follows Definition in mil1553/icd/model.py.
local answers = require("answers")
local encodings = require("encodings")
local experts = require("experts")
local packet = require("packet")
local raw = require("raw")
local roles = require("roles")
local tables = require("tables")
local validity = require("validity")

local NONE = {}

local icd = {}

local definitions, handle

local function proto_field(signal)
    local name, make = tables.protocol .. "." .. signal.field, ProtoField[signal.type]
    local unit = signal.unit and { " " .. signal.unit }
    if signal.type == "bool" then
        return make(name, signal.title, base.NONE, nil, nil, signal.description)
    elseif signal.type == "string" then
        return make(name, signal.title, base.ASCII, signal.description)
    elseif signal.type == "double" then
        return make(name, signal.title, nil, signal.description)
    end
    local display = unit and base.UNIT_STRING or base.DEC
    return make(name, signal.title, display, unit or signal.labels, nil, signal.description)
end

-- A limit as the type of its signal's values. That of a whole number comes as its high and low 32 bits.
local function bound(signal, limit)
    return type(limit) == "table" and encodings.whole(signal.type, limit[1], 2 ^ 32, limit[2]) or limit
end

-- Takes an ICD's message definitions, while scripts load. A later ICD replaces an earlier one, so that -X
-- wins over what is installed.
function icd.use(messages)
    if not icd.proto then
        icd.proto = Proto(tables.protocol .. ".icd", "MIL-STD-1553 signals")
        function icd.proto.dissector() end -- only through this can we ask whether any signal is wanted
        handle = icd.proto.dissector
    end
    local fields = icd.proto.fields
    for index = #fields, 1, -1 do
        fields[index] = nil
    end
    definitions = messages
    for _, definition in ipairs(messages) do
        for _, signal in ipairs(definition.signals) do
            signal.proto_field = proto_field(signal)
            fields[#fields + 1] = signal.proto_field
            if signal.least or signal.most then
                signal.least, signal.most = bound(signal, signal.least), bound(signal, signal.most)
                definition.limited = definition.limited or {}
                table.insert(definition.limited, signal)
            end
        end
        if definition.checksum then
            definition.checksum.proto_field = proto_field(definition.checksum)
            fields[#fields + 1] = definition.checksum.proto_field
        end
    end
end

-- Whether a command has this T/R bit, and addresses the terminal and a subaddress that a definition wants.
local function is_end(command, tr, wanted)
    return command and command.tr == tr and command.rt == wanted.rt and wanted.subaddresses[command.sa]
end

local function has_end(layout, tr, wanted)
    return not wanted or is_end(layout.first, tr, wanted) or is_end(layout.second, tr, wanted)
end

function icd.matches(definition, message, layout, channel_key)
    return has_end(layout, 1, definition.transmit) and has_end(layout, 0, definition.receive)
        and (definition.rt_rt == nil or definition.rt_rt == (layout.second ~= nil))
        and (not definition.mode or definition.mode == layout.first.mode)
        and (not definition.channels or definition.channels[message.channel])
        and (not definition.channel_keys or definition.channel_keys[channel_key])
end

-- The definitions that match the commands of a kind of transfer, and where its data words are.
local function payload_of(bytes)
    local message = packet.read(bytes)
    local layout, channel_key = roles.classify(message), packet.channel_key(message)
    local payload = raw.payload_of(message, layout)
    for _, definition in ipairs(layout.first and definitions or {}) do
        if icd.matches(definition, message, layout, channel_key) then
            payload[#payload + 1] = definition
            payload.is_judged = payload.is_judged or definition.checksum or definition.limited
        end
    end
    payload.is_valid = validity.is_valid(message, layout)
    local opening = payload.is_judged and answers.of(message, layout)
    payload.sender = opening and opening.rt
    return payload
end

-- A signal's value. If it has none, nil and any reason that the ICD gives.
local function value_of(signal, definition, bytes, payload)
    local words = raw.words(bytes, payload, signal)
    if not words then
        return nil
    end
    local failed = signal.valid_if and raw.failed(definition, signal.valid_if, bytes, payload)
    if failed then
        return nil, "invalid, by " .. failed.title
    end
    local code = signal.no_values and raw.look_up(signal.no_values, words, signal)
    if code then
        return nil, code
    end
    return encodings.value(signal, words)
end

local function data_range(tvb, payload, word, count)
    return tvb(packet.word_offset(payload.start + word - 1), 2 * count)
end

-- Adds a signal's value, or else a line of text that no filter takes for one.
local function add_signal(parent, tvb, bytes, payload, definition, signal)
    local value, reason = value_of(signal, definition, bytes, payload)
    if value == nil and not reason then
        return
    end
    local range = data_range(tvb, payload, signal.word, signal.words)
    if reason then
        parent:add(range, signal.title .. ": " .. reason)
    else
        local item = parent:add(signal.proto_field, range, value)
        if signal.unit and signal.type == "double" then
            item:append_text(" " .. signal.unit) -- Wireshark 4.0 does not show a double's own unit
        end
    end
end

local function report(root, rule, payload, remark)
    experts.add(root, { experts.of_finding({ rule = rule, rt = payload.sender, remark = remark }) })
end

-- Tests a definition's checksum, and reports a wrong one. Returns whether it is wrong.
local function judge_checksum(root, parent, tvb, bytes, payload, definition)
    local found, due, word = raw.checksum(definition.checksum, bytes, payload)
    if not found then
        return false
    end
    if parent then
        local range = data_range(tvb, payload, word, 1)
        parent:add(definition.checksum.proto_field, range, found ~= due):set_generated()
    end
    if found ~= due then
        local remark = ("%s has %04X instead of %04X"):format(definition.title, found, due)
        report(root, "bad_checksum_word", payload, remark)
    end
    return found ~= due
end

-- The limit of a signal of more than 32 bits is one of Wireshark's 64-bit integers, and not a number.
local function limit_text(limit)
    return type(limit) == "number" and ("%.15g"):format(limit) or tostring(limit)
end

-- Reports the values that are beyond their limits. Follows mil1553/icd/limits.py.
local function judge_limits(root, bytes, payload, definition)
    for _, signal in ipairs(definition.limited or NONE) do
        local value = value_of(signal, definition, bytes, payload)
        local is_low = value and signal.least and value < signal.least
        if is_low or value and signal.most and value > signal.most then
            -- The text has the limit and not the value, since the expert summary has a line for each text.
            local limit = is_low and signal.least or signal.most
            local side = (is_low and "below " or "above ") .. limit_text(limit)
            local unit = signal.unit and " " .. signal.unit or ""
            local remark = ("%s.%s is %s%s"):format(definition.title, signal.title, side, unit)
            report(root, "out_of_limits", payload, remark)
        end
    end
end

-- Adds a definition's expert items, and if `is_wanted`, its subtree with the signals that are wanted.
local function add_definition(root, tvb, bytes, payload, definition, is_wanted)
    local parent
    if is_wanted then
        local range = payload.count > 0 and data_range(tvb, payload, 1, payload.count) or tvb()
        parent = root:add(icd.proto, range)
    end
    local problem
    if not payload.is_valid then
        problem = " (invalid: no values)"
    elseif definition.checksum and judge_checksum(root, parent, tvb, bytes, payload, definition) then
        problem = " (bad checksum word: no values)"
    else
        judge_limits(root, bytes, payload, definition)
    end
    if parent then
        parent:set_text("ICD: " .. definition.title .. (problem or ""))
        for _, signal in ipairs(problem and NONE or definition.signals) do
            if root:referenced(signal.proto_field) then
                add_signal(parent, tvb, bytes, payload, definition, signal)
            end
        end
    end
end

-- Adds what each definition that matches the packet says of it.
function icd.add(root, tvb, bytes, conclusion)
    local payload = conclusion.payload or payload_of(bytes)
    conclusion.payload = payload
    local is_wanted = #payload > 0 and root:referenced(handle)
    if is_wanted or payload.is_judged then
        for _, definition in ipairs(payload) do
            if raw.fits(definition, bytes, payload) then
                add_definition(root, tvb, bytes, payload, definition, is_wanted)
            end
        end
    end
end

return icd
end

sources["instant"] = function()
-- A time as { seconds, nanoseconds }, since Lua 5.2 has only doubles and they cannot hold nanoseconds whole.
local c10 = require("tables").chapter10

local floor = math.floor
local SECOND = 1000000000
local TICKS = floor(SECOND / c10.tick_ns)

local instant = { SECOND = SECOND, TICKS_PER_SECOND = TICKS }

local function new(seconds, ns)
    local carry = floor(ns / SECOND)
    return { seconds + carry, ns - carry * SECOND }
end
instant.new = new

function instant.of_ticks(ticks, ns)
    local seconds = floor(ticks / TICKS)
    return new(seconds, (ticks - seconds * TICKS) * c10.tick_ns + (ns or 0))
end

function instant.plus(a, b)
    return new(a[1] + b[1], a[2] + b[2])
end

function instant.minus(a, b)
    return new(a[1] - b[1], a[2] - b[2])
end

function instant.before(a, b)
    return a[1] < b[1] or (a[1] == b[1] and a[2] < b[2])
end

function instant.earlier(a, b)
    return instant.before(b, a) and b or a
end

function instant.later(a, b)
    return instant.before(a, b) and b or a
end

return instant
end

sources["items"] = function()
-- Adds items to the tree of one packet, leaving out those that are not wanted.
local fields = require("fields")

local byte, format = string.byte, string.format

local Items = {}
Items.__index = Items

-- `former` holds the bytes of the message's last data, if they have changed.
function Items.new(tvb, bytes, selection, former)
    local items = {
        tvb = tvb, bytes = bytes, fields = selection.fields, visible = selection.visible, former = former,
    }
    return setmetatable(items, Items)
end

-- Adds a field, and returns its item. Without `value`, the field is read from its bytes. A field that is left
-- out returns `parent`, which then gets its children.
function Items:add(parent, name, offset, size, value, remark)
    local field = self.fields[name]
    if not field then
        return parent
    end
    local range = self.tvb(offset, size)
    local item = value == nil and parent:add(field, range) or parent:add(field, range, value)
    if remark and self.visible then
        item:append_text(remark)
    end
    return item
end

-- Adds a field that is there for filters, and would only repeat another line of the tree.
function Items:add_hidden(parent, name, offset, size, value)
    if self.fields[name] then
        self:add(parent, name, offset, size, value):set_hidden()
    end
end

-- Adds a field that is concluded, not recorded, and returns what `add` does.
function Items:add_derived(parent, name, offset, size, value, remark)
    local item = self:add(parent, name, offset, size, value, remark)
    if self.fields[name] then
        item:set_generated()
    end
    return item
end

-- Adds a member of the packet whose presence or given value differs between packets of one kind.
-- `read(bytes, member)` returns whether it is present, and then any value to give it.
function Items:add_varying(parent, name, member, read, remark)
    if self.fields[name] then
        local is_present, value = read(self.bytes, member)
        if is_present then
            self:add(parent, name, member.offset, member.size, value, remark)
        end
    end
end

-- Gives the item of a data word its former value, if that was another.
function Items.mark_change(item, bytes, offset, number, former)
    local old_high, old_low = byte(former, 2 * number - 1, 2 * number)
    local high, low = byte(bytes, offset + 1, offset + 2)
    if low ~= old_low or high ~= old_high then
        local old = old_high * 256 + old_low
        item:append_text(format(" [changed, was 0x%04x (%d)]", old, old))
    end
end

function Items:add_data_word(parent, number, offset)
    if not self.visible then
        return self:add(parent, "data." .. number, offset, 2)
    end
    local item = parent:add(fields.shown_data[number], self.tvb(offset, 2))
    if self.former then
        Items.mark_change(item, self.bytes, offset, number, self.former)
    end
    return item
end

function Items:add_label(parent, offset, size, text)
    return self.visible and parent:add(self.tvb(offset, size), text) or parent
end

return Items
end

sources["journal"] = function()
-- A Journal is a queue of packets, each with its number and stamp. They are kept in Wireshark's byte arrays,
-- since the collector would walk them in tables, and count them in strings (collector.lua).
local ENTRY = "I4ddI4" -- a packet's number, the seconds and nanoseconds of its stamp, and its size
local ENTRY_SIZE, ENTRY_VALUES = Struct.size(ENTRY), 4
local BLOCK = 32 -- packets, which are stored at once so as to make little garbage

local Journal = {}
Journal.__index = Journal

function Journal.new()
    local journal = {
        entries = ByteArray.new(), -- what is stored
        packets = ByteArray.new(),
        new_entries = {}, -- what is still to be stored
        new_packets = {},
        new_count = 0,
        added = 0, -- packets
        taken = 0,
        added_bytes = 0,
        taken_bytes = 0,
    }
    return setmetatable(journal, Journal)
end

local function store_block(journal)
    local count = journal.new_count
    local entries = Struct.pack(ENTRY:rep(count), table.unpack(journal.new_entries, 1, ENTRY_VALUES * count))
    journal.entries:append(ByteArray.new(entries, true))
    journal.packets:append(ByteArray.new(table.concat(journal.new_packets, "", 1, count), true))
    journal.new_count = 0
end

function Journal:add(number, seconds, ns, bytes)
    local count, entries = self.new_count + 1, self.new_entries
    local last = ENTRY_VALUES * count
    entries[last - 3], entries[last - 2], entries[last - 1], entries[last] = number, seconds, ns, #bytes
    self.new_packets[count], self.new_count = bytes, count
    self.added, self.added_bytes = self.added + 1, self.added_bytes + #bytes
    if count == BLOCK then
        store_block(self)
    end
end

function Journal:is_empty()
    return self.taken == self.added
end

-- The number, stamp and bytes of the oldest packet that has not been taken.
function Journal:take()
    if self.new_count > 0 then
        store_block(self)
    end
    local entry = self.entries:raw(self.taken * ENTRY_SIZE, ENTRY_SIZE)
    local number, seconds, ns, size = Struct.unpack(ENTRY, entry)
    local bytes = self.packets:raw(self.taken_bytes, size)
    self.taken, self.taken_bytes = self.taken + 1, self.taken_bytes + size
    return number, seconds, ns, bytes
end

return Journal
end

sources["link_types"] = function()
-- Takes our packets from all sixteen USER link types, and leaves other packets to whoever had them.
local tables = require("tables")

local link_types = { choices = {} }

local encapsulations = DissectorTable.get("wtap_encap")
local earlier = {} -- the dissector that each link type had before
local ours -- the link type that carries nothing else
local passing_on -- whether a foreign packet is with its earlier dissector just now

local function encapsulation_of(user)
    return wtap_encaps["USER" .. user]
end

for user = 0, tables.user_link_types - 1 do
    link_types.choices[user + 1] = { user + 1, "USER" .. user, user }
end

function link_types.register(proto)
    for user = 0, tables.user_link_types - 1 do
        earlier[encapsulation_of(user)] = encapsulations:get_dissector(encapsulation_of(user))
        encapsulations:add(encapsulation_of(user), proto)
    end
    ours = encapsulation_of(tables.default_user)
end

-- The chosen link type is ours alone, even if a plugin that loaded later has taken it.
function link_types.choose(proto, user)
    ours = encapsulation_of(user)
    encapsulations:add(ours, proto)
end

-- Offers a foreign packet to the dissector that its link type had before. Says whether there is one.
function link_types.pass_on(tvb, pinfo, tree)
    local dissector = pinfo.match_uint ~= ours and earlier[pinfo.match_uint]
    -- Wireshark's own table of user link types may lead straight back here.
    if not dissector or passing_on then
        return false
    end
    passing_on = true
    pcall(dissector.call, dissector, tvb, pinfo, tree) -- Wireshark has already shown any failure
    passing_on = false
    return true
end

return link_types
end

sources["main"] = function()
-- The dissector's entry point: the protocol, its preferences, and the steps that dissect one packet.
--
-- packet.lua reads a packet's bytes, and roles.lua tells its words apart. summary.lua and rules.lua say what
-- is remarkable, and experts.lua makes expert items of that. conclusions.lua keeps all this for each kind of
-- transfer, so that most packets need only a look-up. tree.lua then adds the fields that selections.lua finds
-- to be wanted, and icd.lua any signals. file_handler.lua opens Chapter 10 files, with the c10_ modules.
-- history.lua follows each message through time, and payloads.lua calls users' own dissectors.
-- names.lua gives the user's names to terminals and messages.
-- tables.lua is generated from the Python definitions.
local collector = require("collector")
local conclusions = require("conclusions")
local editions = require("editions")
local experts = require("experts")
local fields = require("fields")
local file_handler = require("file_handler")
local flow_graph = require("flow_graph")
local history = require("history")
local history_tree = require("history_tree")
local icd = require("icd")
local link_types = require("link_types")
local names = require("names")
local payloads = require("payloads")
local response_times = require("response_times")
local rules = require("rules")
local selections = require("selections")
local statistics = require("statistics")
local tables = require("tables")
local tree = require("tree")

local NAME = "MIL-STD-1553"

local proto = Proto(tables.protocol, NAME)
local all_fields = { table.unpack(fields.all) }
for _, others in ipairs({ fields.shown_data, experts.stand_ins }) do
    for _, field in ipairs(others) do
        all_fields[#all_fields + 1] = field
    end
end
proto.fields = all_fields
proto.experts = experts.all

function proto.init()
    conclusions.forget() -- payload dissectors may have come or gone
    history.start_capture()
    selections.start_capture()
end

local profiles, default_profile = {}, nil
for index, name in ipairs(tables.profiles) do
    profiles[index] = { index, name, index }
    if name == tables.default_profile then
        default_profile = index
    end
end

proto.prefs.edition_a = Pref.string(
    "1553A terminals", "", "Terminals that follow MIL-STD-1553A, as RT or CHANNEL:RT. Example: 5, 2:7, 3:*"
)
proto.prefs.flow_graph = Pref.bool(
    "Addresses for the Flow Graph", false, "Terminals become 0.SOURCE.CHANNEL.RT, and the BC is 100"
)
proto.prefs.link_type = Pref.enum(
    "Link type", tables.default_user, "The link type that carries nothing but MIL-STD-1553",
    link_types.choices, false
)
proto.prefs.profile = Pref.enum(
    "Profile", default_profile, "The edition or notice whose rules give expert items", profiles, false
)
proto.prefs.statistics = Pref.bool(
    "Print statistics (tshark)", false, "Makes tshark end with a table of terminals. Here, use the Tools menu"
)
proto.prefs.year = Pref.uint(
    "Year", 0, "The year of a Chapter 10 file that holds none; 0 if not known. Reload the file afterwards"
)
if gui_enabled() then
    statistics.add_to_menu()
end

local bus_map = { edition_a = "" }

-- A bus map's 1553A terminals add to those of the preference, and its profile replaces the default one.
local function choose_rules()
    local is_default = proto.prefs.profile == default_profile
    rules.profile = is_default and bus_map.profile or tables.profiles[proto.prefs.profile]
    -- A bus map with the profile 1553A lists those terminals, since it may except some.
    local is_every_terminal = rules.profile == "1553A" and bus_map.profile ~= "1553A"
    local terminals = is_every_terminal and "*" or proto.prefs.edition_a .. " " .. bus_map.edition_a
    local complaint = editions.choose_edition_a(terminals)
    if complaint then
        report_failure(tables.protocol .. ".edition_a: " .. complaint)
    end
end

local function use_names(given)
    names.use(given)
    bus_map = given
    choose_rules()
end

function proto.prefs_changed()
    conclusions.forget()
    flow_graph.is_on = proto.prefs.flow_graph
    link_types.choose(proto, proto.prefs.link_type)
    if proto.prefs.statistics and not gui_enabled() then
        statistics.print_at_end()
    end
    choose_rules()
end

-- Hands a foreign packet on to any other dissector of its link type, or else reports the problem.
local function dissect_unreadable(tvb, pinfo, parent, problem, description)
    if problem == "foreign" and link_types.pass_on(tvb, pinfo, parent) then
        return
    end
    pinfo.cols.protocol, pinfo.cols.info = NAME, description
    experts.add(parent:add(proto, tvb()), experts.of_problem(problem, description))
end

local add, referenced, range, raw -- Wireshark's methods, which are slow to look up
local handle -- referenced whenever any field of the protocol is

function proto.dissector(tvb, pinfo, parent)
    if not handle then
        add, referenced, range, raw = parent.add, parent.referenced, tvb.range, tvb.raw
        handle = proto.dissector
    end
    local bytes = raw(tvb)
    local conclusion, problem, description = conclusions.of(bytes)
    if not conclusion then
        dissect_unreadable(tvb, pinfo, parent, problem, description)
        return #bytes
    end
    collector.count_packet()

    local columns = pinfo.cols
    local line = conclusion.layouts and names.line_of(conclusion, bytes) or conclusion.line
    columns.protocol, columns.info = NAME, line
    if conclusion.source then
        columns.src, columns.dst = conclusion.source, conclusion.destination
    end
    if conclusion.addresses then
        flow_graph.set_addresses(pinfo, conclusion.addresses)
    end
    history.note(pinfo, parent, bytes)
    local root = add(parent, proto, range(tvb))
    if icd.proto then
        icd.add(root, tvb, bytes, conclusion)
    end
    if referenced(parent, handle) then
        local selection = selections.for_packet(parent, pinfo)
        local former = selection.parts.history and history_tree.add(root, pinfo, bytes, selection, conclusion)
        if selection.visible then
            root:append_text(", " .. line)
        end
        tree.add(root, tvb, bytes, selection, conclusion, former)
    end
    if conclusion.experts then
        experts.add(root, conclusion.experts)
    end
    if conclusion.limits then
        response_times.judge(root, bytes, conclusion.limits)
    end
    if conclusion.own_payload then
        payloads.dissect(conclusion.own_payload, tvb, pinfo, parent)
    end
    return #bytes
end

link_types.register(proto)
file_handler.register(proto.prefs)
rawset(_G, "mil1553_use_icd", icd.use)
rawset(_G, "mil1553_qualifies_values", true)
rawset(_G, "mil1553_use_names", use_names)
end

sources["names"] = function()
-- The user's names of terminals and messages, which mil1553/wireshark/script.py writes out as data.
-- Follows mil1553/icd/names.py. The names are looked up once for each kind of transfer, in conclusions.lua.
-- Only the choice among layouts is made for each packet, since a header word may also hold a counter.
local icd = require("icd")
local packet = require("packet")
local raw = require("raw")
local summary = require("summary")
local tables = require("tables")

local ANY = -1 -- as a channel or an address
local SUBADDRESSES = 32
local NONE = {}

local names = {}

local files -- for each file that names terminals, the winning one first: `by_channel` and `by_channel_key`
local definitions -- by the address and subaddress of one of their commands, each list in order of `rank`

local function place_of(rt, sa)
    return rt * SUBADDRESSES + sa
end

-- Takes the names, while scripts load. Later ones replace them, so that -X wins over what is installed.
function names.use(given)
    files, definitions = given.terminals, {}
    for rank, definition in ipairs(given.messages or NONE) do
        definition.rank = rank
        local wanted = definition.transmit or definition.receive
        for sa in pairs(wanted.subaddresses) do
            local list = definitions[place_of(wanted.rt, sa)] or {}
            list[#list + 1] = definition
            definitions[place_of(wanted.rt, sa)] = list
        end
    end
end

local function terminal_name(command, channel, channel_key)
    local rt = command.rt
    for _, file in ipairs(files) do
        local here, anywhere = file.by_channel[channel] or NONE, file.by_channel[ANY] or NONE
        local name = here[rt] or anywhere[rt]
        if not name and rt ~= tables.broadcast then
            name = here[ANY] or anywhere[ANY]
        end
        name = name or (file.by_channel_key[channel_key] or NONE)[rt]
        if name then
            return name
        end
    end
    return summary.terminal_names[command]
end

-- The definitions that a transfer's commands match, in order of rank.
local function matching(message, layout, channel_key)
    local found = {}
    for _, command in ipairs({ layout.first, layout.second }) do
        for _, definition in ipairs(definitions[place_of(command.rt, command.sa)] or NONE) do
            if icd.matches(definition, message, layout, channel_key) then
                found[#found + 1] = definition
            end
        end
    end
    table.sort(found, function(one, other)
        return one.rank < other.rank
    end)
    return found
end

local function named_line(ends, definition, line)
    return ends .. (definition and "  " .. definition.name or "") .. "  " .. line
end

-- Puts any names into the conclusion about a transfer that has a command. The roles in a monitor's artefact
-- are wrong, so its Info line says nothing of who sent what.
function names.add_to(conclusion, message, layout, artefact)
    if not files then
        return
    end
    local channel_key = packet.channel_key(message)
    local source, destination = summary.ends(layout, function(command)
        return terminal_name(command, message.channel, channel_key)
    end)
    conclusion.source, conclusion.destination = source, destination
    if artefact then
        return
    end
    local ends, found = source .. " → " .. destination, matching(message, layout, channel_key)
    if found[1] and found[1].when then
        conclusion.layouts = { ends = ends, definitions = found, payload = raw.payload_of(message, layout) }
    else
        conclusion.line = named_line(ends, found[1], conclusion.line)
    end
end

-- The Info line of a packet whose conclusion has `layouts`.
function names.line_of(conclusion, bytes)
    local layouts = conclusion.layouts
    for _, definition in ipairs(layouts.definitions) do
        if raw.fits(definition, bytes, layouts.payload) then
            return named_line(layouts.ends, definition, conclusion.line)
        end
    end
    return named_line(layouts.ends, nil, conclusion.line)
end

return names
end

sources["outliner"] = function()
-- An Outliner stands in for Items, and notes what is added as an outline, which builders.lua turns into code.
--
-- An outline is a list of entries. An entry has `offset`, `size`, and the `name` of a field unless it is a
-- label. It may have `value` (a label's text), `read` and `member` (see Items:add_varying), `prefix`,
-- `suffix`, `hidden`, `generated` and its number as a `data_word`. Its children are its list part.
-- The outline of an invisible tree is by field instead: each entry has only a `name`, and as children that
-- field's occurrences.
local Items = require("items")

-- An entry takes the calls that are made on one of Wireshark's tree items.
local Entry = {}
Entry.__index = Entry

function Entry:set_hidden()
    self.hidden = true
end

function Entry:set_generated()
    self.generated = true
end

function Entry:prepend_text(text)
    self.prefix = text .. (self.prefix or "")
end

function Entry:append_text(text)
    self.suffix = (self.suffix or "") .. text
end

local function attach(parent, entry)
    parent[#parent + 1] = entry
    return setmetatable(entry, Entry)
end

local Outliner = setmetatable({}, Items)
Outliner.__index = Outliner

function Outliner.new(selection)
    local outliner = { fields = selection.fields, visible = selection.visible, outline = {}, by_name = {} }
    return setmetatable(outliner, Outliner)
end

function Outliner:occurrences_of(name)
    self.by_name[name] = self.by_name[name] or attach(self.outline, { name = name })
    return self.by_name[name]
end

function Outliner:add(parent, name, offset, size, value, remark)
    if not self.fields[name] then
        return parent
    end
    local entry = { name = name, offset = offset, size = size, value = value }
    if not self.visible then
        return attach(self:occurrences_of(name), entry)
    end
    entry.suffix = remark or nil
    return attach(parent, entry)
end

function Outliner:add_varying(parent, name, member, read, remark)
    if self.fields[name] then
        local entry = self:add(parent, name, member.offset, member.size, nil, remark)
        entry.read, entry.member = read, member
    end
end

function Outliner:add_data_word(parent, number, offset)
    local entry = self:add(parent, "data." .. number, offset, 2)
    if self.visible then
        entry.data_word = number
    end
    return entry
end

function Outliner:add_label(parent, offset, size, text)
    return self.visible and attach(parent, { offset = offset, size = size, value = text }) or parent
end

return Outliner
end

sources["packet"] = function()
-- Reads the bytes of one packet (docs/reference/link-type.md) as a message. Words are counted from 0.
local bits = require("bits")
local tables = require("tables")

local byte, sub = string.byte, string.sub
local HEADER, TAG, DETAIL, DETAIL_BITS = tables.header, tables.tag, tables.detail, tables.detail_bits
local monitor_flags, errors = bits.reader(tables.flags), bits.reader(tables.errors)
local marks, faults = bits.reader(tables.marks), bits.reader(tables.faults)

local packet = {}

local function uint16(bytes, offset)
    local high, low = byte(bytes, offset + 1, offset + 2)
    return high * 256 + low
end

packet.uint16 = uint16

-- The value of a member of the record that begins at `start`, which is the header by default.
function packet.number(bytes, member, start)
    local value, first = 0, (start or 0) + member.offset
    for position = first + 1, first + member.size do
        value = value * 256 + byte(bytes, position)
    end
    return value
end

-- Whether a member has a value: all ones stand for "not known".
function packet.is_known(bytes, member, start)
    local first = (start or 0) + member.offset
    return sub(bytes, first + 1, first + member.size) ~= string.rep("\255", member.size)
end

function packet.has_magic(bytes)
    return sub(bytes, 1, #tables.magic) == tables.magic
end

function packet.word_offset(index)
    return HEADER.size + 2 * index
end

-- The word's value, or nil where that is not known, and its sync type, where that is known.
function packet.word(message, index)
    if message.looked_at then
        table.insert(message.looked_at, index) -- for conclusions.lua
    end
    local detail = message.details and message.details[index]
    if detail and detail.unknown then
        return nil, detail.sync
    end
    return uint16(message.bytes, HEADER.size + 2 * index), detail and detail.sync
end

-- The word's bits as they are stored, even where its value is not known.
function packet.stored_word(message, index)
    return packet.word(message, index) or uint16(message.bytes, packet.word_offset(index))
end

-- Whether the monitor noted an error other than a time-out.
function packet.has_error_beyond_time_out(message)
    for _, flag in ipairs(message.errors) do
        if flag.name ~= "message" and flag.name ~= "no_response" then
            return true
        end
    end
    return false
end

-- Source and channel as one number, since together they name a bus.
function packet.channel_key(message)
    return packet.number(message.bytes, HEADER.members.source) * 0x10000 + message.channel
end

-- Whether the recording was damaged here, so that the words may be wrong.
function packet.is_damaged(message)
    return message.marks.bad_checksum or message.marks.salvaged
end

local function read_details(bytes, start, count)
    local details = {}
    for index = 0, count - 1 do
        local offset = start + index * DETAIL.size
        local flags = packet.number(bytes, DETAIL.members.flags, offset)
        details[index] = {
            offset = offset,
            sync = tables.detail_syncs[bits.of(DETAIL_BITS.sync, flags)],
            bus = tables.detail_buses[bits.of(DETAIL_BITS.bus, flags)],
            unknown = bits.of(DETAIL_BITS.unknown, flags) == 1,
            faults = faults[flags],
        }
    end
    return details
end

-- Sets the message's `details`, its other `tags`, and `bad_tag` if one is malformed.
local function read_tags(message, first)
    local bytes, offset = message.bytes, first
    message.tags = {}
    while offset < #bytes do
        local start = offset + TAG.size
        local size = start <= #bytes and packet.number(bytes, TAG.members.size, offset)
        if not size or start + size > #bytes then
            message.bad_tag = ("The tag at byte %d runs past the end of the packet"):format(offset)
            return
        end
        local kind = packet.number(bytes, TAG.members.type, offset)
        if kind == tables.details_tag and offset == first and size == message.count * DETAIL.size then
            message.details = read_details(bytes, start, message.count)
        else
            message.tags[#message.tags + 1] = { type = kind, offset = offset, size = TAG.size + size }
            if kind == tables.details_tag then
                message.bad_tag = "Word details must be the first tag, with one entry for each word"
            end
        end
        offset = start + size + size % 2
    end
end

-- The message, or else nil, the kind of problem and its description.
function packet.read(bytes)
    local members = HEADER.members
    if not packet.has_magic(bytes) then
        return nil, "foreign", "Not a MIL-STD-1553 packet"
    end
    local version = byte(bytes, members.version.offset + 1)
    if version and version ~= tables.version then
        local text = "Packet of version %d; this dissector reads version %d"
        return nil, "version", text:format(version, tables.version)
    end
    local count = #bytes >= HEADER.size and uint16(bytes, members.word_count.offset) or 0
    local size = HEADER.size + 2 * count
    if #bytes < size then
        return nil, "truncated", ("Packet cut short: %d bytes of at least %d"):format(#bytes, size)
    end
    local flags = uint16(bytes, members.flags.offset)
    local message = {
        bytes = bytes,
        count = count,
        channel = uint16(bytes, members.channel.offset),
        flags = monitor_flags[flags],
        errors = errors[flags],
        marks = marks[uint16(bytes, members.marks.offset)],
    }
    if #bytes > size then
        read_tags(message, size)
    end
    return message
end

return packet
end

sources["packet_store"] = function()
-- Keeps a recording's packets in a temporary file, for Wireshark to ask for again. A packet's time and marks
-- depend on much of what came before it, so it cannot be read again from its place in the recording.
local PacketStore = {}
PacketStore.__index = PacketStore

function PacketStore.new()
    return setmetatable({ file = io.tmpfile(), size = 0 }, PacketStore)
end

-- Stores a packet, and returns its offset. A failure to write shows only in `get`, so that a single pass
-- still works.
function PacketStore:add(seconds, ns, bytes)
    local offset, line = self.size, ("%.0f %.0f %d\n"):format(seconds, ns, #bytes)
    self.size = offset + #line + #bytes
    if self.file then
        if self.needs_seek then
            self.needs_seek = not self.file:seek("set", offset)
        end
        if self.needs_seek or not self.file:write(line, bytes) then
            self:close()
        end
    end
    return offset
end

-- The seconds, nanoseconds and bytes of the packet at an offset, or nil if it could not be stored.
function PacketStore:get(offset)
    self.needs_seek = true
    local line = self.file and self.file:seek("set", offset) and self.file:read("*l")
    local seconds, ns, size = (line or ""):match("^(%d+) (%d+) (%d+)$")
    local bytes = size and self.file:read(tonumber(size))
    if bytes and #bytes == tonumber(size) then
        return tonumber(seconds), tonumber(ns), bytes
    end
end

function PacketStore:close()
    if self.file then
        self.file:close()
        self.file = nil
    end
end

return PacketStore
end

sources["payloads"] = function()
-- The table on which users hang dissectors of their own for a message's data words.
local packet = require("packet")
local summary = require("summary")
local tables = require("tables")
local traits = require("traits")
local validity = require("validity")

local dissectors = DissectorTable.new(tables.protocol .. ".payload", "MIL-STD-1553 payload", ftypes.STRING)

local payloads = {}

-- The `key` of the dissector for a transfer that is no artefact, with the `offset` and `size` of its data; or
-- nil. The message's own name comes first, then the transmit command of RT-to-RT, then the first command.
function payloads.find(message, layout)
    if layout.data_count == 0 then
        return nil
    end
    local keys = { traits.message_name(message, layout.first, layout.second) }
    keys[2] = layout.second and summary.command_texts[layout.second]
    keys[#keys + 1] = summary.command_texts[layout.first]
    for _, key in ipairs(keys) do
        if dissectors:get_dissector(key) and validity.has_whole_data(message, layout) then
            return { key = key, offset = packet.word_offset(layout.data_start), size = 2 * layout.data_count }
        end
    end
end

function payloads.dissect(payload, tvb, pinfo, tree)
    dissectors:try(payload.key, tvb(payload.offset, payload.size):tvb(), pinfo, tree)
end

return payloads
end

sources["raw"] = function()
-- A packet's raw data words, and the ICD's tests of them. Follows mil1553/icd/raw.py.
-- A `payload` says where the data words of a kind of transfer are: `start`, `count` and any `details`.
local checksums = require("checksums")
local encodings = require("encodings")
local packet = require("packet")

local raw = {}

function raw.payload_of(message, layout)
    return { start = layout.data_start, count = layout.data_count, details = message.details }
end

-- The words of a signal or a condition, the most significant first; nil unless all are there and known.
function raw.words(bytes, payload, place)
    local first, count, words = payload.start + place.word - 1, place.words, {}
    if first + count > payload.start + payload.count then
        return nil
    end
    for step = 0, count - 1 do
        if payload.details and payload.details[first + step].unknown then
            return nil
        end
        local index = place.low_word_first and count - step or step + 1
        words[index] = packet.uint16(bytes, packet.word_offset(first + step))
    end
    return words
end

-- The entry for the bits at a place. A double cannot hold 64 bits, so `patterns` is a table by the high 32
-- of tables by the low 32.
function raw.look_up(patterns, words, place)
    local high, low = encodings.halves(words, place.shift, place.width)
    return patterns[high] and patterns[high][low]
end

-- The first of a definition's conditions with these numbers that does not hold, or nil if all do.
function raw.failed(definition, numbers, bytes, payload)
    for _, number in ipairs(numbers) do
        local condition = definition.conditions[number]
        local words = raw.words(bytes, payload, condition)
        local is_listed = words and raw.look_up(condition.patterns, words, condition) ~= nil
        if not words or is_listed == condition.is_negated then
            return condition
        end
    end
    return nil
end

-- Whether a definition is for this packet's header, as one that is no layout always is.
function raw.fits(definition, bytes, payload)
    return not definition.when or not raw.failed(definition, definition.when, bytes, payload)
end

-- The checksum word as it came and as it should be, and its number; nil if it cannot be tested.
function raw.checksum(checksum, bytes, payload)
    local count = checksum.word or payload.count
    local words = count > 1 and raw.words(bytes, payload, { word = 1, words = count })
    if not words then
        return nil
    end
    return words[count], checksums.of(checksum.kind, words, count - 1), count
end

return raw
end

sources["response_times"] = function()
-- The rules on response times (4.3.3.8, 30.9), which differ from one packet of a kind to the next.
local answers = require("answers")
local experts = require("experts")
local packet = require("packet")
local tables = require("tables")

local response_time = answers.response_time
local PRECISION = tables.header.members.gap_precision_ns
local RT_RT = tables.rt_rt

local response_times = {}

local limits_by_key = {} -- a few for each terminal address

-- The limits on these answers' response times, as a chain linked by `next`, or nil. Equal chains are shared,
-- so that little is kept for each kind of transfer.
function response_times.limits(timed)
    local chain
    for index = #timed, 1, -1 do
        local answer = timed[index]
        local least, most = table.unpack(answer.edition.response_ns)
        local all = { answer.gap_at, least, most, answer.rt, answer.accepted_by or "-", chain and chain.key }
        local key = table.concat(all, " ")
        limits_by_key[key] = limits_by_key[key]
            or { key = key, gap_at = answer.gap_at, least = least, most = most, rt = answer.rt, next = chain }
        chain = limits_by_key[key]
        chain.accepted_by = answer.accepted_by
    end
    return chain
end

local function report(root, rule, rt, time)
    local finding = { rule = rule, rt = rt, remark = ("%g µs"):format(time / 1000) }
    experts.add(root, { experts.of_finding(finding) })
end

-- Adds an expert item for each response time that is outside its limit by the precision of its measurement.
function response_times.judge(root, bytes, limits)
    repeat
        local time = response_time(bytes, limits.gap_at)
        if time and (time > limits.most or time < limits.least) then
            local precision = packet.number(bytes, PRECISION)
            if time - precision >= limits.most then
                report(root, "late_response", limits.rt, time)
            elseif time + precision <= limits.least then
                report(root, "early_response", limits.rt, time)
            end
            local latest = RT_RT.latest_response_ns
            if limits.accepted_by and time > latest and time - precision >= latest then
                report(root, "late_data_accepted", limits.accepted_by, time + RT_RT.words_ns)
            end
        end
        limits = limits.next
    until not limits
end

return response_times
end

sources["roles"] = function()
-- The classifier: which word of a transfer is a command, a status or data, however broken the transfer.
-- Follows mil1553/protocol/roles.py, which gives the reasons: change the two together.
-- It looks at no word needlessly, since each look splits a kind of transfer in two (conclusions.lua).
local bits = require("bits")
local editions = require("editions")
local formats = require("formats")
local packet = require("packet")
local tables = require("tables")

local word_at, read_command, sequence_of = packet.word, editions.read_command, formats.sequence_of
local INVALID, RT = tables.invalid, tables.command.rt
local COMMAND_SYNC, DATA_SYNC = tables.command_sync, tables.data_sync
local ANY_TRANSMIT_COMMAND = { tr = 1, data_words = 1, broadcast = false }
local NOTHING_DUE = { format = INVALID }

local roles = {}

local function is_from(word, rt)
    return word ~= nil and bits.of(RT, word) == rt
end

-- Whether a status word leaves clear the bits that a conforming terminal never sets.
local function conforms(word)
    for _, field in ipairs(tables.status_zeros) do
        if not word or bits.of(field, word) ~= 0 then
            return false
        end
    end
    return true
end

roles.conforms = conforms

local function sync_at(message, index)
    local _, sync = word_at(message, index)
    return sync
end

-- Whether the message is as long as an RT-to-RT transfer that begins with this command would be.
local function has_rt_to_rt_length(message, first)
    local due = sequence_of(first, ANY_TRANSMIT_COMMAND)
    local length = due.commands + due.statuses + first.data_words
    if due.closing_status and message.flags.no_response then
        length = length - 1
    end
    return due.format ~= INVALID and message.count == length
end

-- The second command if the transfer is RT-to-RT, or else nil.
local function transmit_command(message, first)
    local is_flagged = message.flags.rt_rt
    local has_its_length = has_rt_to_rt_length(message, first)
    if not (has_its_length or is_flagged or message.details) then
        return nil
    end
    local word, sync = word_at(message, 1)
    if not word or sync == DATA_SYNC or not (is_flagged or sync or has_its_length) then
        return nil
    end
    local second = read_command(word, message.channel)
    if is_flagged then
        return second
    elseif sequence_of(first, second).format == INVALID then
        return nil
    end
    local is_pair
    if sync then
        is_pair = message.count > 2 or second.rt ~= first.rt
    else
        is_pair = first.data_words == second.data_words and is_from(word_at(message, 2), second.rt)
    end
    return is_pair and second or nil
end

-- Whether the word at this index, which follows the commands, is the transmitter's status.
local function is_opening_status(message, index, first, second)
    local word, sync = word_at(message, index)
    if sync then
        return sync == COMMAND_SYNC
    end
    return second or not message.flags.no_response or is_from(word, first.rt)
end

-- Whether the last word is the receiver's status. `spare` counts the words beyond the data asked for.
local function is_closing_status(message, receiver, spare)
    local flags = message.flags
    if spare ~= 1 and (receiver.broadcast or flags.no_response) and not message.details then
        return false
    end
    local word, sync = word_at(message, message.count - 1)
    if sync then
        return sync == COMMAND_SYNC
    end
    if receiver.broadcast then
        return spare == 1 and conforms(word) and not (is_from(word, 0) or is_from(word, tables.broadcast))
    end
    local count_fits = spare == 1 and not flags.word_count
    if flags.no_response then
        return count_fits and conforms(word) and is_from(word, receiver.rt)
    end
    if receiver.rt == 0 and spare == 0 and not flags.word_count then
        return false
    end
    return count_fits or (conforms(word) and is_from(word, receiver.rt))
end

-- The index of the receiver's status among the words from `start` on, or nil.
local function find_closing_status(message, start, receiver, asked)
    local last = message.count - 1
    if message.details then
        for index = start, last do
            if sync_at(message, index) == COMMAND_SYNC then
                return index
            end
        end
    end
    if start <= last and is_closing_status(message, receiver, message.count - start - asked) then
        return last
    end
    return nil
end

-- The address of the first terminal whose status word is due and missing, or nil.
local function silent_rt(message, layout)
    local due, sender = layout.due, nil
    if #message.errors > 0 and not message.flags.no_response then
        return nil
    elseif due.opening_status and not layout.opening_status then
        sender = due.opening_status
    elseif due.closing_status and not layout.closing_status then
        sender = due.closing_status
    end
    return sender and formats.command_to(sender, layout.first, layout.second).rt
end

-- A layout that has its commands, and nothing after them yet.
local function new_layout(due, commands, first, second)
    return {
        due = due,
        format = due.format,
        first = first,
        second = second,
        commands = commands,
        data_start = commands,
        data_count = 0,
        data_asked = 0,
    }
end

-- Matches the words that follow the commands against those that are due.
local function after_commands(message, first, second)
    local due = sequence_of(first, second)
    local layout = new_layout(due, due.commands, first, second)
    if due.format == INVALID and not second then
        return layout
    end
    local start, asked = layout.commands, (second or first).data_words
    if due.opening_status and start < message.count and is_opening_status(message, start, first, second) then
        layout.opening_status = start
        start = start + 1
    end
    if due.closing_status or second or not due.opening_status then
        layout.closing_status = find_closing_status(message, start, first, asked)
    end
    local count = (layout.closing_status or message.count) - start
    local lacks_opening = due.opening_status and not layout.opening_status
    if asked > 0 and count > 0 and (not lacks_opening or sync_at(message, start) == DATA_SYNC) then
        layout.data_count = count
    end
    layout.data_start, layout.data_asked = start, asked
    layout.silent_rt = silent_rt(message, layout)
    return layout
end

-- The layout of an RT-to-RT transfer whose transmit command is missing, or has no known value.
local function with_unknown_transmitter(message, receiver)
    local due = sequence_of(receiver, ANY_TRANSMIT_COMMAND)
    local layout = new_layout(due, 1, receiver)
    layout.data_asked = receiver.data_words
    layout.data_start = math.min(message.count, due.commands + (due.opening_status and 1 or 0))
    local count = due.format == INVALID and 0 or message.count - layout.data_start
    if count > 0 and is_closing_status(message, receiver, count - receiver.data_words) then
        layout.closing_status = message.count - 1
        count = count - 1
    elseif count > 0 and message.flags.no_response and due.closing_status then
        layout.silent_rt = receiver.rt
    end
    layout.data_count = count
    return layout
end

-- The layout of a message: see new_layout. `due` is its sequence from formats.lua. The layout also has the
-- indexes `opening_status` and `closing_status`, and the address `silent_rt`, where there are such.
function roles.classify(message)
    local word, sync
    if message.count > 0 then
        word, sync = word_at(message, 0)
    end
    if not word or sync == DATA_SYNC then
        return new_layout(NOTHING_DUE, 0)
    end
    local first = read_command(word, message.channel)
    if message.flags.rt_rt and (message.count == 1 or not word_at(message, 1)) then
        return with_unknown_transmitter(message, first)
    elseif message.count == 1 then
        return after_commands(message, first)
    end
    return after_commands(message, first, transmit_command(message, first))
end

-- Whether the message's one command is due to be followed by data from the controller. An RT-to-RT transfer
-- that lacks its transmit command counts, since it reads as such a message.
function roles.controller_sends_data(layout)
    return not layout.second and sequence_of(layout.first).data == tables.senders.controller
end

-- The role of the word at this index: "command", "status", "data" or "stray".
function roles.role(layout, index)
    if index < layout.commands then
        return "command"
    elseif index == layout.opening_status or index == layout.closing_status then
        return "status"
    elseif index >= layout.data_start and index < layout.data_start + layout.data_count then
        return "data"
    end
    return "stray"
end

return roles
end

sources["rules"] = function()
-- The rules on one message. Follows messages.py, evidence.py and word_faults.py in mil1553/analysis/check,
-- which give the reasons. Each `judge_` function calls `hit(rule, rt, remark, paragraph)` for a broken rule,
-- where `rt` is the terminal to blame, or nil for the controller.
local answers = require("answers")
local bits = require("bits")
local command_rules = require("command_rules")
local packet = require("packet")
local roles = require("roles")
local summary = require("summary")
local tables = require("tables")

local MOST_WORDS, MODES = tables.max_data_words, tables.modes
local MOST_MISCOUNTED = MOST_WORDS + 3 -- more data words than this are no slip in counting, but babble
local FLAGS_TO_REPORT = { "message_error", "terminal_flag", "subsystem_flag", "busy", "service_request" }
local FLAGS_IN_1553A = { message_error = true, terminal_flag = true } -- the others are the system's own there
local status_bits = bits.reader(tables.status_bits)

local rules = { profile = tables.default_profile }

-- Applies the rules on a status word's address and bits (4.3.3.5.3).
local function judge_status(hit, answer, mode, sends_data)
    local set, rt = status_bits[answer.word], answer.rt
    local is_edition_b = answer.edition ~= tables.edition_a
    local function hit_if(is_broken, rule)
        if is_broken then
            hit(rule, rt)
        end
    end
    if not answer.has_right_address then
        hit("status_address", rt)
        return
    end
    for _, name in ipairs(FLAGS_TO_REPORT) do
        hit_if(set[name] and (is_edition_b or FLAGS_IN_1553A[name]), name)
    end
    hit_if(is_edition_b and set.instrumentation, "instrumentation_bit")
    hit_if(is_edition_b and set.reserved, "reserved_bits")
    -- These two mode commands get the status word of the message before.
    local is_fresh = mode ~= MODES.transmit_status_word and mode ~= MODES.transmit_last_command
    if is_edition_b and is_fresh then
        hit_if(set.broadcast_received, "broadcast_bit")
        hit_if(set.bus_control_accepted and mode ~= MODES.dynamic_bus_control, "bus_control_bit")
        hit_if(set.busy and sends_data, "data_after_busy")
        hit_if(set.message_error and sends_data, "data_after_error")
    end
end

-- Whether something explains why only `sent` data words came, so that their sender is not to be blamed.
local function may_be_short(message, layout, opening, sent)
    local flags = message.flags
    local set = opening and status_bits[opening.word]
    local declined = opening and sent == 0 and (set.busy or set.message_error or not opening.is_readable)
    local cut_by_monitor = (flags.invalid_word or flags.sync) and not flags.word_count
    local lacks_transmit_command = flags.rt_rt and not layout.second
    return declined or cut_by_monitor or lacks_transmit_command
end

-- Applies the rules on the number of words. Returns whether the number of data words was wrong.
local function judge_count(hit, message, layout, opening, closing)
    local sent = (layout.closing_status or message.count) - layout.data_start
    local due = (opening or roles.controller_sends_data(layout)) and layout.data_asked or 0
    local is_too_few = sent < due and not may_be_short(message, layout, opening, sent)
    local sender = opening and opening.rt
    if is_too_few then
        hit("too_few_words", sender)
    elseif sent > due then
        hit(sent > MOST_MISCOUNTED and "babble" or "too_many_words", sender)
    end
    local after_status = closing and message.count - layout.closing_status - 1 or 0
    if after_status > 0 then
        hit(after_status > MOST_WORDS and "babble" or "too_many_words", closing.rt)
    end
    return is_too_few or sent > due
end

-- The answer of the terminal that this command word addresses, if it waited for its turn.
local function answer_to(message, layout, index)
    local opening, closing = answers.of(message, layout)
    local command, answer = layout.first, opening or closing
    if layout.second and index == 0 then
        answer = closing
    elseif layout.second then
        command, answer = layout.second, opening
    end
    if not answer or not answer.is_readable or not answer.has_right_address or command.broadcast then
        return nil
    end
    local time = answers.response_time(message.bytes, answer.gap_at)
    local has_waited = not time or time > tables.gap_overlap_ns
    return has_waited and answer or nil
end

-- Whether two transmitters seem to have been on at once. No word of such a message proves anything.
local function is_collision(message, layout)
    local garbled
    for index = 0, message.count - 1 do
        if message.details[index].faults.manchester then
            if garbled then
                return true
            end
            garbled = index
        end
    end
    if not garbled or (garbled < layout.commands and answer_to(message, layout, garbled)) then
        return false
    elseif garbled == 0 and layout.commands == 1 and (layout.opening_status or layout.closing_status) then
        return true
    elseif layout.closing_status and garbled < layout.closing_status and answer_to(message, layout, 0) then
        return false
    end
    local detail = message.details[garbled]
    local bit = packet.number(message.bytes, tables.detail.members.manchester_bit, detail.offset)
    return bit >= 1 and bit <= tables.sync_bits
end

-- Blames the sender of each word that has a fault. Returns whether any word has one, and whether the receiver
-- heard one, and so must reject the message (4.4.3.6).
local function judge_faults(hit, message, layout, opening, closing)
    local has_word_faults, is_heard_by_receiver = false, false
    for index = 0, message.count - 1 do
        local is_from_receiver = closing and index >= layout.closing_status
        local sender
        if is_from_receiver then
            sender = closing.rt
        elseif opening and index >= layout.opening_status then
            sender = opening.rt
        end
        for _, fault in ipairs(message.details[index].faults) do
            local is_before_message = index == 0 and fault.name == "gap"
            has_word_faults = true
            is_heard_by_receiver = is_heard_by_receiver or not (is_from_receiver or is_before_message)
            hit(fault.name, sender, summary.word_name(layout, index))
        end
    end
    return has_word_faults, is_heard_by_receiver
end

-- No terminal may answer an invalid command (4.4.3.3). Returns whether the first command's terminal did.
local function judge_invalid_commands(hit, message, layout)
    local by_first = false
    for index = 0, layout.commands - 1 do
        local faults = message.details[index].faults
        local is_invalid = #faults > (faults.gap and 1 or 0) -- a gap before a word leaves it valid
        local answer = is_invalid and answer_to(message, layout, index)
        if answer then
            hit("answered_invalid", answer.rt, nil, tables.invalid_command_paragraph)
            by_first = by_first or index == 0
        end
    end
    return by_first
end

-- No terminal may answer a transmit command that data follows (4.4.3.6). Only its sync shows such an answer.
local function judge_answer_after_surplus(hit, message, layout)
    local command = layout.second or layout.first
    local is_answered = layout.opening_status or (layout.closing_status and not layout.second)
    if command.tr == 0 or command.rt == tables.broadcast or is_answered then
        return
    end
    for index = layout.commands + 1, message.count - 1 do
        local word, sync = packet.word(message, index)
        local is_valid_status = word and sync == tables.command_sync and #message.details[index].faults == 0
        if is_valid_status and bits.of(tables.command.rt, word) == command.rt then
            hit("answered_invalid", command.rt)
            return
        end
    end
end

-- Whether a receiver's status word says that it took the message as valid.
local function is_acceptance(closing)
    return closing and closing.is_readable and not status_bits[closing.word].message_error
end

-- Accounts for the monitor's error flags, where the capture does not say which word was invalid.
local function judge_flags(hit, message, layout, opening, closing, has_wrong_word_count)
    local flags = message.flags
    if flags.invalid_word or flags.sync then
        if is_acceptance(closing) and closing.has_right_address then
            hit("monitor_stub")
        else
            hit("invalid_word", opening and opening.rt)
        end
        return
    end
    local needs_explaining = (flags.word_count and not message.tags) or flags.format
        or (flags.message and #message.errors == 1) or (flags.no_response and not layout.silent_rt)
    local is_explained = has_wrong_word_count or layout.format == tables.invalid
        or (opening and not opening.has_right_address) or (closing and not closing.has_right_address)
    if needs_explaining and not is_explained then
        hit("unexplained_flag")
    end
end

-- Whether a terminal calls a mode code illegal that Notice 2 requires (30.4.2.1). Transmit status word
-- may repeat the bit of the message before, so it is not judged here.
local function refuses_required_mode(message, command, answer)
    local is_required = tables.required_modes[command.mode] and command.mode ~= MODES.transmit_status_word
    local is_sound = message.count == 2 and #message.errors == 0 and command.tr == 1 and not command.broadcast
    return is_required and is_sound and answer and answer.is_readable and answer.has_right_address
        and answer.edition ~= tables.edition_a and status_bits[answer.word].message_error
end

-- Applies the rules that blame a terminal or the controller, to the record of one real transfer.
local function judge_transfer(hit, message, layout, opening, closing)
    local first = layout.first
    local has_word_faults, is_heard_by_receiver, is_blamed_already
    command_rules.judge(hit, layout, rules.profile)
    if message.details then
        has_word_faults, is_heard_by_receiver = judge_faults(hit, message, layout, opening, closing)
        is_blamed_already = judge_invalid_commands(hit, message, layout)
        judge_answer_after_surplus(hit, message, layout)
    end
    local may_be_misread = message.flags.invalid_word and not has_word_faults
    if opening and opening.is_readable and not may_be_misread then
        judge_status(hit, opening, first.mode, layout.data_count > 0)
    end
    if closing and closing.is_readable and first.broadcast then
        hit("answered_broadcast", closing.from)
    elseif closing and closing.is_readable and not may_be_misread then
        judge_status(hit, closing, first.mode, false)
    end
    local has_wrong_word_count = judge_count(hit, message, layout, opening, closing)
    if not has_word_faults then
        judge_flags(hit, message, layout, opening, closing, has_wrong_word_count)
        if refuses_required_mode(message, first, opening or closing) then
            hit("required_mode", first.rt)
        end
    end
    local is_invalid = is_heard_by_receiver or has_wrong_word_count
    if is_invalid and is_acceptance(closing) and not (first.broadcast or is_blamed_already) then
        hit("answered_invalid", closing.rt)
    end
end

-- A list of findings, each with its `rule`, and perhaps an `rt`, a `remark` and its own `paragraph`.
-- The list may also have `is_artefact`, and `timed`: the answers whose response times are to be judged,
-- packet by packet.
function rules.judge(message, layout, artefact)
    local found = {}
    local function hit(rule, rt, remark, paragraph)
        found[#found + 1] = { rule = rule, rt = rt, remark = remark, paragraph = paragraph }
        found[rule] = true
    end
    if packet.is_damaged(message) then
        return found
    elseif message.details and is_collision(message, layout) then
        hit("collision")
    end
    if not layout.first then
        hit("stray_words")
        return found
    end
    found.is_artefact = artefact ~= nil
    if artefact then
        hit(artefact)
    end
    if layout.second and not (message.flags.rt_rt or message.tags) then
        hit("rt_rt_flag") -- the flag is missing, but the words are real
    end
    if not (found.is_artefact or found.collision) then
        local opening, closing = answers.of(message, layout)
        judge_transfer(hit, message, layout, opening, closing)
        if answers.are_timed(message) then
            found.timed = { opening }
            if closing and not layout.first.broadcast then
                table.insert(found.timed, closing)
                local has_accepted = is_acceptance(closing) and closing.has_right_address
                if opening and layout.second and has_accepted and closing.edition ~= tables.edition_a then
                    opening.accepted_by = closing.rt -- to blame too, if this answer was very late (30.9)
                end
            end
        end
    end
    return found
end

return rules
end

sources["scaling"] = function()
-- Computes x * scale + offset as the double nearest to the exact result, in the three ways of
-- mil1553/icd/scaling.py. All arithmetic is in doubles, so Lua 5.2 and 5.4 agree.
local abs, max, min = math.abs, math.max, math.min

local scaling = {}

local SPLITTER, RELATIVE_ERROR, UNDERFLOW = 2 ^ 27 + 1, 2 ^ -96, 2 ^ -960
local DOUBLE_BITS, LEAST_EXPONENT = 53, -1074

-- A long number is a list of digits in this base, lowest first. Its digits all have the number's sign.
local DIGIT_BITS = 16
local BASE = 2 ^ DIGIT_BITS
local ONE, MINUS_ONE, TWO = { 1 }, { -1 }, { 2 }

-- The long number for `whole` times BASE ^ places.
local function long(whole, places)
    local digits = {}
    for place = 1, places do
        digits[place] = 0
    end
    while whole ~= 0 do
        local digit = math.fmod(whole, BASE)
        digits[#digits + 1], whole = digit, (whole - digit) / BASE
    end
    return digits
end

local function power_of_two(exponent)
    return long(2 ^ (exponent % DIGIT_BITS), math.floor(exponent / DIGIT_BITS))
end

-- The digits of sign * sums, where a sum may be of any size and sign; nil if that number is negative.
local function carried(sums, sign)
    local digits, carry = {}, 0
    while #digits < #sums or carry > 0 do
        local sum = sign * (sums[#digits + 1] or 0) + carry
        local digit = sum % BASE
        digits[#digits + 1], carry = sign * digit, (sum - digit) / BASE
    end
    while digits[#digits] == 0 do
        digits[#digits] = nil
    end
    return carry == 0 and digits or nil
end

-- The long number one * other + addend.
local function multiply_add(one, other, addend)
    local sums = {}
    for place = 1, max(#one + #other, #addend) do
        sums[place] = addend[place] or 0
    end
    for i, digit in ipairs(one) do
        for j = 1, digit == 0 and 0 or #other do
            sums[i + j - 1] = sums[i + j - 1] + digit * other[j]
        end
    end
    return carried(sums, 1) or carried(sums, -1)
end

local function sign_of(number)
    local top = number[#number] or 0
    if top == 0 then
        return 0
    end
    return top > 0 and 1 or -1
end

local function difference(one, other)
    return multiply_add(MINUS_ONE, other, one)
end

-- The double nearest to the quotient of two positive long numbers, by long division in binary.
local function quotient(dividend, divisor)
    local exponent = DIGIT_BITS * (#dividend - #divisor + 1) -- the quotient is below 2 ^ exponent
    if exponent > 0 then
        divisor = multiply_add(power_of_two(exponent), divisor, {})
    else
        dividend = multiply_add(power_of_two(-exponent), dividend, {})
    end
    if exponent < LEAST_EXPONENT then
        return 0.0
    end
    local mantissa = 0.0
    while true do
        dividend = multiply_add(TWO, dividend, {})
        local left = difference(dividend, divisor)
        local sign = sign_of(left)
        if mantissa >= 2 ^ (DOUBLE_BITS - 1) or exponent == LEAST_EXPONENT then
            local rounds_up = sign > 0 or (sign == 0 and mantissa % 2 == 1)
            return (rounds_up and mantissa + 1 or mantissa) * 2 ^ min(exponent, 1023)
        end
        mantissa, exponent = 2 * mantissa, exponent - 1
        if sign >= 0 then
            mantissa, dividend = mantissa + 1, left
        end
    end
end

-- The number as a whole one, and the places after the point that this took.
local function without_point(number)
    local places = 0
    while number % 1 ~= 0 do
        number, places = number * BASE, places + 1
    end
    return number, places
end

-- The scaled value of x + rest, worked out in long numbers.
local function exact(by, x, rest)
    local x_whole, x_places = without_point(x)
    local rest_whole, rest_places = without_point(rest)
    local places = max(x_places, rest_places)
    local unit = long(1, places)
    local whole = multiply_add(ONE, long(x_whole, places - x_places), long(rest_whole, places - rest_places))
    local dividend = multiply_add(whole, by.factor, multiply_add(unit, by.addend, {}))
    local sign = sign_of(dividend)
    if sign == 0 then
        return 0.0
    end
    return sign * quotient(multiply_add({ sign }, dividend, {}), multiply_add(unit, by.divisor, {}))
end

-- The rounding error of total = one + other (Knuth's two-sum).
local function sum_error(one, other, total)
    local added = total - one
    return (one - (total - added)) + (other - added)
end

-- Splits a double into two parts of 26 bits, whose products are exact (Veltkamp's split).
local function halves(number)
    local spread = number * SPLITTER
    local top = spread - (spread - number)
    return top, number - top
end

-- The rounding error of product = x * scale (Dekker's two-product).
local function product_error(x, scale, product)
    local x_top, x_bottom = halves(x)
    local top, bottom = halves(scale)
    return x_top * top - product + x_top * bottom + x_bottom * top + x_bottom * bottom
end

-- The scaled value of high + low. `by` is a Scaling, as mil1553/wireshark/script.py writes it.
function scaling.apply(by, high, low)
    local x, in_doubles = high + low, by.in_doubles
    if in_doubles then
        return (x * in_doubles[1] + in_doubles[2]) / in_doubles[3]
    elseif x ~= x or abs(x) == math.huge then
        return x * sign_of(by.factor)
    end
    local rest, scale, offset = sum_error(high, low, x), by.scale[1], by.offset[1]
    local product = x * scale
    local total = product + offset
    local tail = product_error(x, scale, product) + sum_error(product, offset, total)
        + (x * by.scale[2] + rest * scale + by.offset[2])
    local error_bound = (abs(product) + abs(offset)) * RELATIVE_ERROR + (abs(x) + 1) * UNDERFLOW
    local at_least, at_most = total + (tail - error_bound), total + (tail + error_bound)
    return at_least == at_most and at_least or exact(by, x, rest)
end

return scaling
end

sources["selections"] = function()
-- Which fields a packet's tree may need. Adding items is most of the dissector's cost, so an invisible tree
-- gets only those that a filter, column, colouring rule or tap refers to.
--
-- Wireshark tells that for one field at a time, and asking about them all costs more than the rest of the
-- dissector. So the answers are kept, in a selection of every field that has been wanted since the capture
-- was opened. It only grows, and so stays good while the window switches between filters, colours and taps.
--
-- In the window, a field that is wanted for the first time comes from something that the user did. That takes
-- time, and begins a new pass, at the first packet or at those on screen. So every field is asked about for
-- every packet, except deep inside a pass: after LEAST_RUN packets in order, with no pause since the last.
local fields = require("fields")
local tables = require("tables")

local LEAST_RUN = 200 -- more than the rows on a screen
local PAUSE_SECONDS = 0.0005 -- many times what a packet takes

local clock = os.clock

local selections = {}

-- A selection has `fields` by name, the `parts` of the tree that they are in, and whether that is `visible`.
-- It never changes, so what is made for one can be kept with it.
local function selection_of(is_selected)
    local selection = { fields = {}, parts = {} }
    for index, definition in ipairs(tables.fields) do
        if is_selected(fields.all[index], definition.name) then
            selection.fields[definition.name], selection.parts[definition.part] = fields.all[index], true
        end
    end
    return selection
end

local EVERYTHING = selection_of(function()
    return true
end)
EVERYTHING.visible = true

local wanted_so_far, first_pass_has_begun
local run, last_number, last_time

function selections.start_capture()
    wanted_so_far, first_pass_has_begun = { fields = {}, parts = {} }, false
    run, last_number, last_time = 0, 0, 0
end

selections.start_capture()

local function is_more_wanted(tree)
    local all, referenced = fields.all, tree.referenced
    for index = 1, #all do
        if referenced(tree, all[index]) and not wanted_so_far.fields[tables.fields[index].name] then
            return true
        end
    end
    return false
end

local function ask_about_every_field(tree)
    if is_more_wanted(tree) then
        local known = wanted_so_far.fields
        wanted_so_far = selection_of(function(field, name)
            return known[name] or tree:referenced(field)
        end)
    end
end

-- Counts a packet in the window, and says whether it is deep inside a pass.
local function continues_window_pass(pinfo)
    local number, time = pinfo.number, clock()
    if number ~= last_number + 1 then
        run = 0
    end
    local has_paused = time - last_time > PAUSE_SECONDS
    run, last_number, last_time = run + 1, number, time
    return run > LEAST_RUN and not has_paused
end

-- tshark's first pass has one purpose throughout. A later one may be sharkd's, whose requests need not pause.
local function continues_first_pass(pinfo)
    local has_begun = first_pass_has_begun
    first_pass_has_begun = not pinfo.visited
    return has_begun and first_pass_has_begun
end

local continues_pass = gui_enabled() and continues_window_pass or continues_first_pass

-- A selection with every field that is wanted for this packet, and perhaps more.
function selections.for_packet(tree, pinfo)
    if tree.visible then
        run = 0
        return EVERYTHING
    end
    if not continues_pass(pinfo) then
        ask_about_every_field(tree)
    end
    return wanted_so_far
end

return selections
end

sources["shared"] = function()
-- One table for all lists with the same contents. Every collection walks all that is kept (collector.lua),
-- so a thousand kinds of transfer must not keep a thousand copies of one list.
local shared = {}

local by_contents = setmetatable({}, { __mode = "v" })

-- Returns `list`, or an earlier one with the same members. Tables and functions are compared by identity.
-- Nobody may change the result.
function shared.list(list)
    local texts = {}
    for index = 1, #list do
        texts[index] = tostring(list[index])
    end
    local key = table.concat(texts, "\0")
    local kept = by_contents[key] or list
    by_contents[key] = kept
    return kept
end

return shared
end

sources["stamps"] = function()
-- The stamps of packets as seconds and nanoseconds, such that the time between two is exact.
--
-- Wireshark gives Lua times only as doubles. In one, a date is good to a quarter of a microsecond, but a span
-- of a few weeks is exact. So a stamp is an origin plus the time since the first packet or time reference.
-- The origin may be a little off, but alike for all packets. Where the reference changes or is far away, the
-- time since the packet before bridges the step.
--
-- The field frame.time is exact, but reading it would make Wireshark build a tree for every packet of every
-- capture, and there is none in the first of tshark's two passes.
local abs, modf = math.abs, math.modf

local SECOND = 1e9
local LONGEST_EXACT_SECONDS = 2 ^ 21
local DATE_ERROR_SECONDS = 1e-6 -- more than two dates can be off together

local stamps = {}

local origin_seconds, origin_ns, last_number, last_seconds, last_ns

function stamps.start_again()
    origin_seconds, origin_ns, last_number = nil, nil, nil
end

-- A stamp with a number of seconds added to it.
local function after(seconds, ns, span)
    local whole, fraction = modf(span)
    return seconds + whole, ns + math.floor(fraction * SECOND + 0.5)
end

-- The stamp of a packet that is a time reference, is far from it, or does not follow one of ours.
local function bridged(pinfo, follows, is_near, relative)
    if follows then
        local seconds, ns = after(last_seconds, last_ns, pinfo.delta_ts)
        if is_near then
            origin_seconds, origin_ns = after(seconds, ns, -relative)
        end
        return seconds, ns
    elseif not is_near then
        return after(0, 0, pinfo.abs_ts)
    end
    local origin = pinfo.abs_ts - relative
    if not origin_seconds or abs(origin - origin_seconds - origin_ns / SECOND) > DATE_ERROR_SECONDS then
        origin_seconds, origin_ns = after(0, 0, origin)
    end
    return after(origin_seconds, origin_ns, relative)
end

-- The stamp of the packet with this number. Packets must be given in order. The nanoseconds may exceed a
-- second.
function stamps.of(pinfo, number)
    local relative, follows = pinfo.rel_ts, number - 1 == last_number
    local is_near = -LONGEST_EXACT_SECONDS < relative and relative < LONGEST_EXACT_SECONDS
    if follows and is_near and relative ~= 0 and origin_seconds then
        local ns = relative * SECOND + 0.5
        last_seconds, last_ns = origin_seconds, origin_ns + (ns - ns % 1)
    else
        last_seconds, last_ns = bridged(pinfo, follows, is_near, relative)
    end
    last_number = number
    return last_seconds, last_ns
end

return stamps
end

sources["statistics"] = function()
-- Counts and response times for each terminal. Follows mil1553/analysis/stats/terminals.py,
-- but knows only the artefacts that one packet shows.
local answers = require("answers")
local artefacts = require("artefacts")
local conclusions = require("conclusions")
local packet = require("packet")
local roles = require("roles")
local tables = require("tables")

local TITLE = "MIL-STD-1553 terminals"
local LEGEND = {
    "Flagged: by the monitor. RT-to-RT counts for both its terminals.",
    "Silent: this terminal gave no response.",
    "Least, Mean, Most: response time in microseconds.",
}
local HEADINGS = {
    "Src", "Channel", "RT", "Messages", "Flagged", "Silent", "On bus B", "Least", "Mean", "Most",
}

-- A row's key is its channel's key times this, plus its terminal's address.
local ADDRESSES = tables.command.rt.span

local statistics = {}

-- The share that each packet of a kind adds to the table. An RT-to-RT transfer counts for both of its
-- terminals.
local function share_of(bytes)
    local message = packet.read(bytes)
    local layout = roles.classify(message)
    local share = {
        place = packet.channel_key(message) * ADDRESSES,
        errors = #message.errors > 0 and 1 or 0,
        bus_b = message.flags.bus and 1 or 0,
        silent_rt = layout.silent_rt,
        terminals = { layout.first and layout.first.rt },
        timed = {},
    }
    local artefact = artefacts.of(message, layout)
    if artefact then
        share.silent_rt = nil
        if artefact == "status_as_command" then
            share.terminals = {}
        end
        return share
    end
    share.terminals[2] = layout.second and layout.second.rt
    if answers.are_timed(message) then
        for _, answer in pairs({ answers.of(message, layout) }) do
            if answer.has_right_address then
                table.insert(share.timed, answer)
            end
        end
    end
    return share
end

-- Adds a packet to the rows of its terminals.
local function count(rows, bytes)
    local conclusion = conclusions.of(bytes)
    if not conclusion then
        return
    end
    local share = conclusion.share or share_of(bytes)
    conclusion.share = share
    for _, rt in ipairs(share.terminals) do
        local row = rows[share.place + rt]
            or { messages = 0, errors = 0, silences = 0, bus_b = 0, timed = 0, total = 0 }
        rows[share.place + rt] = row
        row.messages = row.messages + 1
        row.errors = row.errors + share.errors
        row.bus_b = row.bus_b + share.bus_b
        if share.silent_rt == rt then
            row.silences = row.silences + 1
        end
    end
    for _, answer in ipairs(share.timed) do
        local row, time = rows[share.place + answer.rt], answers.response_time(bytes, answer.gap_at)
        if time then
            row.timed, row.total = row.timed + 1, row.total + time
            row.least, row.most = math.min(row.least or time, time), math.max(row.most or time, time)
        end
    end
end

local function microseconds(time)
    return time and ("%.2f"):format(time / 1000) or "-"
end

-- The cells as lines of text. No column is wider than it must be, since the window opens with room for about
-- 68 characters.
local function aligned(cells, first_column)
    local widths, lines = {}, {}
    for _, row in ipairs(cells) do
        for column, cell in ipairs(row) do
            widths[column] = math.max(widths[column] or 0, #tostring(cell))
        end
    end
    for number, row in ipairs(cells) do
        for column, cell in ipairs(row) do
            row[column] = (" "):rep(widths[column] - #tostring(cell)) .. cell
        end
        lines[number] = table.concat(row, " ", first_column)
    end
    return table.concat(lines, "\n")
end

local function text_of(rows)
    local keys, cells, is_merge = {}, { { table.unpack(HEADINGS) } }, false
    for key in pairs(rows) do
        keys[#keys + 1] = key
    end
    table.sort(keys)
    for _, key in ipairs(keys) do
        local row, channel = rows[key], math.floor(key / ADDRESSES)
        local source, mean = math.floor(channel / 0x10000), row.least and row.total / row.timed
        is_merge = is_merge or source > 0
        cells[#cells + 1] = {
            source, channel % 0x10000, key % ADDRESSES, row.messages, row.errors, row.silences, row.bus_b,
            microseconds(row.least), microseconds(mean), microseconds(row.most),
        }
    end
    local first_column = is_merge and 1 or 2 -- only a merge has sources
    return ("%s\n%s\n\n%s"):format(TITLE, table.concat(LEGEND, "\n"), aligned(cells, first_column))
end

-- Starts counting packets, and calls `show` with the table's text whenever Wireshark asks for it.
local function listen(show)
    local listener, rows = Listener.new("frame", tables.protocol), {}
    function listener.reset()
        rows = {}
    end
    function listener.packet(_, tvb)
        count(rows, tvb:raw())
    end
    function listener.draw()
        show(text_of(rows))
    end
    return listener
end

local function open_window()
    local window = TextWindow.new(TITLE)
    local listener = listen(function(text)
        window:set(text)
    end)
    window:set_atclose(function()
        listener:remove()
    end)
    retap_packets()
end

function statistics.add_to_menu()
    register_menu(TITLE, open_window, MENU_TOOLS_UNSORTED)
end

local printer

function statistics.print_at_end()
    printer = printer or listen(print)
end

return statistics
end

sources["summary"] = function()
-- A transfer in one line. Follows mil1553/protocol/summary.py to the letter.
local bits = require("bits")
local packet = require("packet")
local roles = require("roles")
local tables = require("tables")

local INVALID, STATUS_FLAGS = tables.invalid, tables.status_flags
local status_flags = bits.reader(STATUS_FLAGS)

local RULE_TITLES = {}
for _, rule in ipairs(tables.rules) do
    RULE_TITLES[rule.name] = rule.title
end

local summary = {}

-- The text of each command, as in "05 R 03 02".
summary.command_texts = bits.memo(function(command)
    local direction = command.tr == 1 and "T" or "R"
    return ("%02d %s %02d %02d"):format(command.rt, direction, command.sa, command.mode or command.data_words)
end)

summary.terminal_names = bits.memo(function(command)
    return command.broadcast and "Broadcast" or "RT " .. command.rt
end)

-- A word's role, and its number among the words of that role, as in "data word 2".
function summary.word_name(layout, index)
    local role, opening, closing = roles.role(layout, index), layout.opening_status, layout.closing_status
    local number
    if role == "data" then
        number = index - layout.data_start + 1
    elseif role == "command" then
        number = layout.second and index + 1
    elseif role == "status" then
        if opening and closing then
            number = index == opening and 1 or 2
        end
    else
        local before = layout.commands
        for _, status in pairs({ opening, closing }) do
            if status < index then
                before = before + 1
            end
        end
        if layout.data_start <= index then
            before = before + layout.data_count
        end
        number = index - before + 1
    end
    return number and ("%s word %d"):format(role, number) or role .. " word"
end

local function heading(message, layout)
    local first = layout.first
    if not first then
        return message.count > 0 and "No command word" or "No words"
    end
    local text = summary.command_texts[first]
    if layout.second then
        text = text .. " / " .. summary.command_texts[layout.second]
    end
    text = text .. " " .. tables.format_titles[layout.format]
    if layout.format ~= INVALID and first.mode then
        text = text .. ": " .. first.mode_title
    end
    return text
end

local function note(notes, kind, topic, text)
    notes[#notes + 1] = { kind = kind, topic = topic, text = text }
end

-- Notes each of the monitor's error flags, unless another flag or the silence implies it.
local function note_flags(notes, errors, silent)
    for index = 1, #errors do
        local name = errors[index].name
        local implied = (name == "message" and (silent or #errors > 1)) or (name == "no_response" and silent)
        if not implied then
            note(notes, "error", name .. "_flag", errors[index].title)
        end
    end
end

local function note_errors(notes, message, layout)
    local silent = layout.silent_rt
    if silent then
        local whose = layout.second and " from RT " .. silent or ""
        note(notes, "error", "silence", tables.no_response.title .. whose)
    end
    note_flags(notes, message.errors, silent)
end

local function note_data_count(notes, layout)
    local count, asked = layout.data_count, layout.data_asked
    if count > asked then
        note(notes, "transfer", "count", ("too many data words (%d of %d)"):format(count, asked))
    elseif count < asked then
        if layout.opening_status and count == 0 then
            note(notes, "transfer", "status_only", "status only")
        elseif count > 0 or roles.controller_sends_data(layout) then
            note(notes, "transfer", "count", ("too few data words (%d of %d)"):format(count, asked))
        end
    end
end

-- Notes a status word that was not due, or bears another address. Returns the flags that it has set.
local function note_answer(notes, message, index, addressed)
    if not index then
        return status_flags[0]
    end
    local word = packet.word(message, index)
    local rt = word and bits.of(tables.command.rt, word)
    if addressed.broadcast then
        note(notes, "transfer", "answered_broadcast", "status word after broadcast")
    elseif rt and rt ~= addressed.rt then
        note(notes, "transfer", "status_address", "status from RT " .. rt)
    end
    return status_flags[word or 0]
end

-- The list of notes on all that is remarkable in a transfer. Each has a text, and a kind and topic for
-- experts.lua.
function summary.notes(message, layout)
    local notes = {}
    note_errors(notes, message, layout)
    note_data_count(notes, layout)
    local opening = note_answer(notes, message, layout.opening_status, layout.second or layout.first)
    local closing = note_answer(notes, message, layout.closing_status, layout.first)
    local stray = message.count - layout.data_start - layout.data_count - (layout.closing_status and 1 or 0)
    if stray > 0 then
        note(notes, "transfer", "stray", stray .. (stray > 1 and " stray words" or " stray word"))
    end
    if #opening + #closing > 0 then
        for _, field in ipairs(STATUS_FLAGS) do
            if opening[field.name] or closing[field.name] then
                note(notes, "status", field.name, "status: " .. field.title:lower())
            end
        end
    end
    return notes
end

-- The whole line, as in "05 R 03 02 BC→RT, no response".
function summary.line(message, layout, notes)
    local text = heading(message, layout)
    for index = 1, #notes do
        text = text .. ", " .. notes[index].text
    end
    return text
end

-- The line for a monitor's artefact. The roles are wrong, so nothing that follows from them is said.
function summary.of_artefact(message, layout, rule)
    local notes, titles = {}, {}
    note_flags(notes, message.errors)
    for index, flag in ipairs(notes) do
        titles[index] = flag.text
    end
    local flagged = #titles > 0 and " (monitor's flags: " .. table.concat(titles, ", ") .. ")" or ""
    return RULE_TITLES[rule] .. ": " .. summary.command_texts[layout.first] .. flagged
end

local function address_of(command)
    return summary.terminal_names[command]
end

-- The names of the data's sender and receiver. A command that moves no data goes from the BC.
-- `name_of` gives the name of the terminal that a command addresses, if that is not to be its address.
function summary.ends(layout, name_of)
    name_of = name_of or address_of
    local first, due = layout.first, layout.due
    if layout.second then
        return name_of(layout.second), name_of(first)
    elseif due.format == INVALID or due.data ~= tables.senders.transmitter then
        return "BC", name_of(first)
    elseif due.commands == 2 then
        return "RT ?", name_of(first) -- the transmit command is not known
    end
    return name_of(first), "BC"
end

return summary
end

sources["tables"] = function()
-- Generated from the Python definitions by `python -m mil1553.wireshark.bundle`. Do not edit.
return {
    magic = "1553",
    version = 1,
    user_link_types = 16,
    default_user = 6,
    header = {
        size = 40,
        members = {
            magic = { offset = 0, size = 4 },
            version = { offset = 4, size = 1 },
            timing = { offset = 5, size = 1 },
            flags = { offset = 6, size = 2 },
            source = { offset = 8, size = 2 },
            channel = { offset = 10, size = 2 },
            marks = { offset = 12, size = 2 },
            word_count = { offset = 14, size = 2 },
            gap1_ns = { offset = 16, size = 4 },
            gap2_ns = { offset = 20, size = 4 },
            counter_ns = { offset = 24, size = 8 },
            precision_ns = { offset = 32, size = 4 },
            gap_precision_ns = { offset = 36, size = 4 },
        },
    },
    unknown_gap = 4294967295,
    timing = {
        stamp = { name = "stamp", title = "The time marks", unit = 16, span = 16 },
        time_basis = { name = "time_basis", title = "Time basis", unit = 1, span = 16 },
    },
    stamps = {
        [0] = { name = "unknown", title = "An unknown instant" },
        [1] = { name = "start", title = "The first bit of the first word" },
        [2] = { name = "first_word_end", title = "The last bit of the first word" },
        [3] = { name = "end", title = "The last bit of the last word" },
        [4] = { name = "first_sync", title = "The middle of the first word's sync" },
        [5] = { name = "first_parity", title = "The middle of the first word's parity bit" },
        [6] = { name = "value_6" },
        [7] = { name = "value_7" },
        [8] = { name = "value_8" },
        [9] = { name = "value_9" },
        [10] = { name = "value_10" },
        [11] = { name = "value_11" },
        [12] = { name = "value_12" },
        [13] = { name = "value_13" },
        [14] = { name = "value_14" },
        [15] = { name = "value_15" },
    },
    time_bases = {
        [0] = { name = "dated", title = "Dated" },
        [1] = { name = "year_assumed", title = "Day and time recorded, year assumed" },
        [2] = { name = "elapsed", title = "Elapsed time, from 1970-01-01" },
        [3] = { name = "tai", title = "Dated, in TAI (37 s ahead of UTC since 2017)" },
        [4] = { name = "gps", title = "Dated, in GPS time (18 s ahead of UTC since 2017)" },
        [5] = { name = "value_5" },
        [6] = { name = "value_6" },
        [7] = { name = "value_7" },
        [8] = { name = "value_8" },
        [9] = { name = "value_9" },
        [10] = { name = "value_10" },
        [11] = { name = "value_11" },
        [12] = { name = "value_12" },
        [13] = { name = "value_13" },
        [14] = { name = "value_14" },
        [15] = { name = "value_15" },
    },
    marks = {
        { name = "data_lost", title = "Data was lost before this message", unit = 1, span = 2 },
        { name = "bad_checksum", title = "Its packet's checksum failed", unit = 2, span = 2 },
        { name = "clock_step", title = "The clock stepped before this message", unit = 4, span = 2 },
        { name = "not_simulated", title = "Not simulated", unit = 8, span = 2 },
        { name = "counter_sync_error", title = "The recorder's counter was out of sync", unit = 16, span = 2 },
        { name = "salvaged", title = "Salvaged from a damaged packet", unit = 32, span = 2 },
        { name = "time_doubtful", title = "Its time is doubtful", unit = 64, span = 2 },
        { name = "edited", title = "Its data were edited", unit = 128, span = 2 },
    },
    tag = { size = 6, members = { type = { offset = 0, size = 2 }, size = { offset = 2, size = 4 } } },
    details_tag = 1,
    detail = {
        size = 8,
        members = {
            flags = { offset = 0, size = 2 },
            manchester_bit = { offset = 2, size = 1 },
            extra_bits = { offset = 3, size = 1 },
            gap_ns = { offset = 4, size = 4 },
        },
    },
    detail_bits = {
        unknown = { name = "unknown", title = "Value not known", unit = 16, span = 2 },
        bus = { name = "bus", title = "Bus", unit = 4, span = 4 },
        sync = { name = "sync", title = "Sync", unit = 1, span = 4 },
    },
    detail_syncs = { [1] = "command", [2] = "data" },
    detail_buses = { [1] = "A", [2] = "B" },
    faults = {
        { name = "parity", title = "Parity error", unit = 32, span = 2 },
        { name = "inverted_sync", title = "Inverted sync", unit = 64, span = 2 },
        { name = "manchester", title = "Manchester error", unit = 128, span = 2 },
        { name = "bit_count", title = "Wrong number of bits", unit = 256, span = 2 },
        { name = "gap", title = "Gap before the word", unit = 512, span = 2 },
    },
    broadcast = 31,
    max_data_words = 32,
    command = {
        rt = { name = "rt", title = "Terminal address", unit = 2048, span = 32 },
        tr = { name = "tr", title = "Transmit/receive", unit = 1024, span = 2 },
        sa = { name = "sa", title = "Subaddress/mode", unit = 32, span = 32 },
        code = { name = "code", title = "Data word count/mode code", unit = 1, span = 32 },
    },
    status_flags = {
        { name = "message_error", title = "Message error", unit = 1024, span = 2 },
        { name = "instrumentation", title = "Instrumentation", unit = 512, span = 2 },
        { name = "service_request", title = "Service request", unit = 256, span = 2 },
        { name = "broadcast_received", title = "Broadcast command received", unit = 16, span = 2 },
        { name = "busy", title = "Busy", unit = 8, span = 2 },
        { name = "subsystem_flag", title = "Subsystem flag", unit = 4, span = 2 },
        { name = "bus_control_accepted", title = "Dynamic bus control acceptance", unit = 2, span = 2 },
        { name = "terminal_flag", title = "Terminal flag", unit = 1, span = 2 },
    },
    status_zeros = { { name = "instrumentation", title = "Instrumentation", unit = 512, span = 2 }, { name = "reserved", title = "Reserved", unit = 32, span = 8 } },
    command_sync = "command",
    data_sync = "data",
    buses = { [0] = "A", [1] = "B" },
    flags = {
        { name = "bus", title = "Bus", unit = 8192, span = 2 },
        { name = "message", title = "message error", unit = 4096, span = 2 },
        { name = "rt_rt", title = "RT to RT", unit = 2048, span = 2 },
        { name = "format", title = "format error", unit = 1024, span = 2 },
        { name = "no_response", title = "no response", unit = 512, span = 2 },
        { name = "word_count", title = "word count error", unit = 32, span = 2 },
        { name = "sync", title = "sync error", unit = 16, span = 2 },
        { name = "invalid_word", title = "invalid word", unit = 8, span = 2 },
    },
    errors = {
        { name = "message", title = "message error", unit = 4096, span = 2 },
        { name = "format", title = "format error", unit = 1024, span = 2 },
        { name = "no_response", title = "no response", unit = 512, span = 2 },
        { name = "word_count", title = "word count error", unit = 32, span = 2 },
        { name = "sync", title = "sync error", unit = 16, span = 2 },
        { name = "invalid_word", title = "invalid word", unit = 8, span = 2 },
    },
    no_response = { name = "no_response", title = "no response", unit = 512, span = 2 },
    edition_a = { has_broadcast = false, mode_subaddresses = { [0] = true }, has_mode_data = false, assigned_modes = 1, response_ns = { 4000, 7000 } },
    edition_b = { has_broadcast = true, mode_subaddresses = { [0] = true, [31] = true }, has_mode_data = true, assigned_modes = 32, response_ns = { 4000, 12000 } },
    mode_codes = {
        [0] = { title = "Dynamic bus control", has_data = false, tr = 1, broadcast = false, reserved = false, notice1_forbids = true },
        [1] = { title = "Synchronize", has_data = false, tr = 1, broadcast = true, reserved = false, notice1_forbids = false },
        [2] = { title = "Transmit status word", has_data = false, tr = 1, broadcast = false, reserved = false, notice1_forbids = false },
        [3] = { title = "Initiate self test", has_data = false, tr = 1, broadcast = true, reserved = false, notice1_forbids = false },
        [4] = { title = "Transmitter shutdown", has_data = false, tr = 1, broadcast = true, reserved = false, notice1_forbids = false },
        [5] = { title = "Override transmitter shutdown", has_data = false, tr = 1, broadcast = true, reserved = false, notice1_forbids = false },
        [6] = { title = "Inhibit terminal flag bit", has_data = false, tr = 1, broadcast = true, reserved = false, notice1_forbids = true },
        [7] = { title = "Override inhibit terminal flag bit", has_data = false, tr = 1, broadcast = true, reserved = false, notice1_forbids = true },
        [8] = { title = "Reset remote terminal", has_data = false, tr = 1, broadcast = true, reserved = false, notice1_forbids = false },
        [9] = { title = "Reserved", has_data = false, tr = 1, reserved = true, notice1_forbids = false },
        [10] = { title = "Reserved", has_data = false, tr = 1, reserved = true, notice1_forbids = false },
        [11] = { title = "Reserved", has_data = false, tr = 1, reserved = true, notice1_forbids = false },
        [12] = { title = "Reserved", has_data = false, tr = 1, reserved = true, notice1_forbids = false },
        [13] = { title = "Reserved", has_data = false, tr = 1, reserved = true, notice1_forbids = false },
        [14] = { title = "Reserved", has_data = false, tr = 1, reserved = true, notice1_forbids = false },
        [15] = { title = "Reserved", has_data = false, tr = 1, reserved = true, notice1_forbids = false },
        [16] = { title = "Transmit vector word", has_data = true, tr = 1, broadcast = false, reserved = false, notice1_forbids = false },
        [17] = { title = "Synchronize with data word", has_data = true, tr = 0, broadcast = true, reserved = false, notice1_forbids = false },
        [18] = { title = "Transmit last command", has_data = true, tr = 1, broadcast = false, reserved = false, notice1_forbids = false },
        [19] = { title = "Transmit BIT word", has_data = true, tr = 1, broadcast = false, reserved = false, notice1_forbids = false },
        [20] = { title = "Selected transmitter shutdown", has_data = true, tr = 0, broadcast = true, reserved = false, notice1_forbids = true },
        [21] = { title = "Override selected transmitter shutdown", has_data = true, tr = 0, broadcast = true, reserved = false, notice1_forbids = true },
        [22] = { title = "Reserved", has_data = true, reserved = true, notice1_forbids = false },
        [23] = { title = "Reserved", has_data = true, reserved = true, notice1_forbids = false },
        [24] = { title = "Reserved", has_data = true, reserved = true, notice1_forbids = false },
        [25] = { title = "Reserved", has_data = true, reserved = true, notice1_forbids = false },
        [26] = { title = "Reserved", has_data = true, reserved = true, notice1_forbids = false },
        [27] = { title = "Reserved", has_data = true, reserved = true, notice1_forbids = false },
        [28] = { title = "Reserved", has_data = true, reserved = true, notice1_forbids = false },
        [29] = { title = "Reserved", has_data = true, reserved = true, notice1_forbids = false },
        [30] = { title = "Reserved", has_data = true, reserved = true, notice1_forbids = false },
        [31] = { title = "Reserved", has_data = true, reserved = true, notice1_forbids = false },
    },
    invalid = "invalid",
    format_titles = {
        bc_rt = "BC→RT",
        rt_bc = "RT→BC",
        rt_rt = "RT→RT",
        mode = "Mode",
        mode_tx = "Mode RT→BC",
        mode_rx = "Mode BC→RT",
        bcast_bc_rt = "Broadcast BC→RT",
        bcast_rt_rt = "Broadcast RT→RT",
        bcast_mode = "Broadcast mode",
        bcast_mode_rx = "Broadcast mode BC→RT",
        invalid = "Invalid format",
    },
    senders = { controller = "controller", transmitter = "transmitter" },
    sequences = {
        { format = "bc_rt", commands = 1, statuses = 1, data = "controller", closing_status = "receiver" },
        { format = "rt_bc", commands = 1, statuses = 1, opening_status = "transmitter", data = "transmitter" },
        { format = "mode_rx", commands = 1, statuses = 1, data = "controller", closing_status = "receiver" },
        { format = "mode_tx", commands = 1, statuses = 1, opening_status = "transmitter", data = "transmitter" },
        { format = "mode", commands = 1, statuses = 1, opening_status = "transmitter" },
        { format = "bcast_bc_rt", commands = 1, statuses = 0, data = "controller" },
        { format = "invalid", commands = 1, statuses = 0 },
        { format = "bcast_mode_rx", commands = 1, statuses = 0, data = "controller" },
        { format = "bcast_mode", commands = 1, statuses = 0 },
        { format = "invalid", commands = 2, statuses = 2, opening_status = "transmitter", data = "transmitter", closing_status = "receiver" },
        { format = "rt_rt", commands = 2, statuses = 2, opening_status = "transmitter", data = "transmitter", closing_status = "receiver" },
        { format = "invalid", commands = 2, statuses = 1, closing_status = "receiver" },
        { format = "invalid", commands = 2, statuses = 1, opening_status = "transmitter", data = "transmitter" },
        { format = "invalid", commands = 2, statuses = 0 },
        { format = "bcast_rt_rt", commands = 2, statuses = 1, opening_status = "transmitter", data = "transmitter" },
    },
    command_kinds = {
        { tr = 0, is_mode = false, has_data = true, broadcast = false, number = 1, alone = 1, before = { 10, 11, 10, 10, 10, 10, 12, 12, 12, 12, 12, 12 } },
        { tr = 1, is_mode = false, has_data = true, broadcast = false, number = 2, alone = 2, before = { 13, 13, 13, 13, 13, 13, 14, 14, 14, 14, 14, 14 } },
        { tr = 0, is_mode = true, has_data = true, broadcast = false, number = 3, alone = 3, before = { 10, 10, 10, 10, 10, 10, 12, 12, 12, 12, 12, 12 } },
        { tr = 1, is_mode = true, has_data = true, broadcast = false, number = 4, alone = 4, before = { 13, 13, 13, 13, 13, 13, 14, 14, 14, 14, 14, 14 } },
        { tr = 0, is_mode = true, has_data = false, broadcast = false, number = 5, alone = 5, before = { 10, 10, 10, 10, 10, 10, 12, 12, 12, 12, 12, 12 } },
        { tr = 1, is_mode = true, has_data = false, broadcast = false, number = 6, alone = 5, before = { 13, 13, 13, 13, 13, 13, 14, 14, 14, 14, 14, 14 } },
        { tr = 0, is_mode = false, has_data = true, broadcast = true, number = 7, alone = 6, before = { 13, 15, 13, 13, 13, 13, 14, 14, 14, 14, 14, 14 } },
        { tr = 1, is_mode = false, has_data = true, broadcast = true, number = 8, alone = 7, before = { 13, 13, 13, 13, 13, 13, 14, 14, 14, 14, 14, 14 } },
        { tr = 0, is_mode = true, has_data = true, broadcast = true, number = 9, alone = 8, before = { 13, 13, 13, 13, 13, 13, 14, 14, 14, 14, 14, 14 } },
        { tr = 1, is_mode = true, has_data = true, broadcast = true, number = 10, alone = 7, before = { 13, 13, 13, 13, 13, 13, 14, 14, 14, 14, 14, 14 } },
        { tr = 0, is_mode = true, has_data = false, broadcast = true, number = 11, alone = 9, before = { 13, 13, 13, 13, 13, 13, 14, 14, 14, 14, 14, 14 } },
        { tr = 1, is_mode = true, has_data = false, broadcast = true, number = 12, alone = 9, before = { 13, 13, 13, 13, 13, 13, 14, 14, 14, 14, 14, 14 } },
    },
    rules = {
        { name = "late_response", severity = "error", culprit = "terminal", paragraph = "4.3.3.8", title = "Response time too long" },
        { name = "early_response", severity = "error", culprit = "terminal", paragraph = "4.3.3.8", title = "Response time too short" },
        { name = "too_few_words", severity = "error", culprit = "terminal", paragraph = "4.3.3.5.1.5", title = "Too few data words" },
        { name = "too_many_words", severity = "error", culprit = "terminal", paragraph = "4.3.3.5.1.5", title = "Too many data words" },
        { name = "babble", severity = "error", culprit = "terminal", paragraph = "4.4.1.3", title = "Babbling: a transmission longer than any message" },
        { name = "parity", severity = "error", culprit = "terminal", paragraph = "4.4.1.1", title = "Parity error" },
        { name = "inverted_sync", severity = "error", culprit = "terminal", paragraph = "4.4.1.1", title = "Wrong sync" },
        { name = "manchester", severity = "error", culprit = "terminal", paragraph = "4.4.1.1", title = "Manchester error" },
        { name = "bit_count", severity = "error", culprit = "terminal", paragraph = "4.4.1.1", title = "Wrong number of bits" },
        { name = "gap", severity = "error", culprit = "terminal", paragraph = "4.4.1.2", title = "Gap inside a transmission" },
        { name = "invalid_word", severity = "error", culprit = "terminal", paragraph = "4.4.1.1", title = "Invalid word" },
        { name = "answered_invalid", severity = "error", culprit = "terminal", paragraph = "4.4.3.6", title = "Answered a message that was invalid" },
        { name = "status_address", severity = "error", culprit = "terminal", paragraph = "4.3.3.5.3.2", title = "Wrong address in the status word" },
        { name = "instrumentation_bit", severity = "error", culprit = "terminal", paragraph = "4.3.3.5.3.4", title = "Instrumentation bit set" },
        { name = "reserved_bits", severity = "error", culprit = "terminal", paragraph = "4.3.3.5.3.6", title = "Reserved status bits set" },
        {
            name = "broadcast_bit",
            severity = "error",
            culprit = "terminal",
            paragraph = "4.3.3.5.3.7",
            title = "Broadcast-received bit set without a broadcast",
        },
        { name = "bus_control_bit", severity = "error", culprit = "terminal", paragraph = "4.3.3.5.3.10", title = "Bus control accepted without an offer" },
        { name = "data_after_busy", severity = "error", culprit = "terminal", paragraph = "4.3.3.5.3.8", title = "Data after a busy status" },
        { name = "data_after_error", severity = "error", culprit = "terminal", paragraph = "4.4.3.4", title = "Data after a status with message error" },
        { name = "answered_broadcast", severity = "error", culprit = "terminal", paragraph = "4.3.3.6.7", title = "Status word after a broadcast" },
        { name = "bad_checksum_word", severity = "error", culprit = "terminal", paragraph = "4.3.3.5.2.2", title = "Wrong checksum word" },
        { name = "out_of_limits", severity = "error", culprit = "terminal", paragraph = "4.3.3.5.2.2", title = "Value beyond the ICD's limits" },
        { name = "reserved_mode", severity = "error", culprit = "controller", paragraph = "4.3.3.5.1.7", title = "Reserved mode code" },
        { name = "mode_direction", severity = "error", culprit = "controller", paragraph = "4.3.3.5.1.7", title = "Mode code with the wrong T/R bit" },
        { name = "mode_broadcast", severity = "error", culprit = "controller", paragraph = "4.3.3.5.1.7", title = "Mode code that may not be broadcast" },
        { name = "broadcast_transmit", severity = "error", culprit = "controller", paragraph = "4.3.3.6.7", title = "Broadcast transmit command" },
        {
            name = "rt_rt_commands",
            severity = "error",
            culprit = "controller",
            paragraph = "4.3.3.6.3",
            title = "RT-to-RT commands that are not receive, then transmit by another terminal",
        },
        { name = "rt_rt_count", severity = "error", culprit = "controller", paragraph = "4.3.3.6.3", title = "RT-to-RT commands with different word counts" },
        {
            name = "notice1_broadcast",
            severity = "error",
            culprit = "controller",
            paragraph = "MIL-HDBK-1553A 50.4.4.1",
            title = "Broadcast, which Notice 1 forbids",
        },
        {
            name = "notice1_mode",
            severity = "error",
            culprit = "controller",
            paragraph = "MIL-HDBK-1553A 50.4.4.1",
            title = "Mode code that Notice 1 forbids",
        },
        { name = "notice2_broadcast", severity = "error", culprit = "controller", paragraph = "30.6", title = "Broadcast of data, which Notice 2 forbids" },
        {
            name = "collision",
            severity = "error",
            culprit = "unknown",
            paragraph = "4.3.3.5.1.2",
            title = "Two transmitters at once, as from two terminals at one address",
        },
        { name = "required_mode", severity = "warning", culprit = "terminal", paragraph = "30.4.2.1", title = "Refused a mode code that Notice 2 requires" },
        {
            name = "late_data_accepted",
            severity = "warning",
            culprit = "terminal",
            paragraph = "30.9",
            title = "Accepted RT-to-RT data that came after more than 60 µs",
        },
        { name = "message_error", severity = "warning", culprit = "terminal", paragraph = "4.3.3.5.3.3", title = "Reports a message error" },
        { name = "subsystem_flag", severity = "warning", culprit = "terminal", paragraph = "4.3.3.5.3.9", title = "Reports a subsystem fault" },
        { name = "terminal_flag", severity = "warning", culprit = "terminal", paragraph = "4.3.3.5.3.11", title = "Reports a terminal fault" },
        { name = "stray_words", severity = "warning", culprit = "unknown", paragraph = "4.3.3.6", title = "Words with no command" },
        {
            name = "monitor_stub",
            severity = "warning",
            culprit = "monitor",
            paragraph = "4.4.1.1",
            title = "Invalid words that the terminals accepted: suspect the monitor's stub",
        },
        { name = "status_as_command", severity = "warning", culprit = "monitor", paragraph = "4.4.4", title = "Status word recorded as a command" },
        { name = "doubled_command", severity = "warning", culprit = "monitor", paragraph = "4.4.4", title = "Command recorded twice" },
        { name = "rt_rt_flag", severity = "warning", culprit = "monitor", paragraph = "4.3.3.6.3", title = "RT-to-RT flag that the words contradict" },
        { name = "unexplained_flag", severity = "warning", culprit = "monitor", paragraph = "4.4.4", title = "Error flag that the words do not explain" },
        { name = "busy", severity = "note", culprit = "terminal", paragraph = "4.3.3.5.3.8", title = "Reports busy" },
        { name = "service_request", severity = "note", culprit = "terminal", paragraph = "4.3.3.5.3.5", title = "Requests service" },
    },
    profiles = { "1553A", "1553B", "notice1", "notice2" },
    default_profile = "1553B",
    modes = { dynamic_bus_control = 0, transmit_status_word = 2, transmit_last_command = 18 },
    required_modes = { [2] = true, [4] = true, [5] = true, [8] = true },
    rt_rt = { latest_response_ns = 20000, words_ns = 40000 },
    status_bits = {
        { name = "rt", title = "Terminal address", unit = 2048, span = 32 },
        { name = "message_error", title = "Message error", unit = 1024, span = 2 },
        { name = "instrumentation", title = "Instrumentation", unit = 512, span = 2 },
        { name = "service_request", title = "Service request", unit = 256, span = 2 },
        { name = "reserved", title = "Reserved", unit = 32, span = 8 },
        { name = "broadcast_received", title = "Broadcast command received", unit = 16, span = 2 },
        { name = "busy", title = "Busy", unit = 8, span = 2 },
        { name = "subsystem_flag", title = "Subsystem flag", unit = 4, span = 2 },
        { name = "bus_control_accepted", title = "Dynamic bus control acceptance", unit = 2, span = 2 },
        { name = "terminal_flag", title = "Terminal flag", unit = 1, span = 2 },
    },
    sync_bits = 3,
    gap_overlap_ns = 2000,
    invalid_command_paragraph = "4.4.3.3",
    history = {
        most_messages = 65536,
        answer_within_ns = 20000000,
        slack_ns = 1000000,
        retry_within_ns = 2000000,
        word_ns = 20000,
        room_for_missed = 1.5,
        longest_compared_ns = 70368744177664,
        answer_lengths = 36,
        most_extra_words = { 1, 2 },
    },
    protocol = "mil1553",
    fields = {
        { name = "version", type = "uint8", title = "Version", part = "header", mask = 0, hexadecimal = false },
        { name = "stamp", type = "string", title = "The time marks", part = "header", mask = 0, hexadecimal = false },
        { name = "time_basis", type = "string", title = "Time basis", part = "header", mask = 0, hexadecimal = false },
        { name = "flags", type = "uint16", title = "Monitor flags", part = "header", mask = 0, hexadecimal = true },
        { name = "bus", type = "string", title = "Bus", part = "header", mask = 0, hexadecimal = false },
        { name = "rt_rt", type = "bool", title = "RT to RT", part = "header", mask = 2048, hexadecimal = false },
        { name = "error", type = "bool", title = "Error", part = "header", mask = 0, hexadecimal = false },
        { name = "error.message", type = "bool", title = "Message error", part = "header", mask = 4096, hexadecimal = false },
        { name = "error.format", type = "bool", title = "Format error", part = "header", mask = 1024, hexadecimal = false },
        { name = "error.no_response", type = "bool", title = "No response", part = "header", mask = 512, hexadecimal = false },
        { name = "error.word_count", type = "bool", title = "Word count error", part = "header", mask = 32, hexadecimal = false },
        { name = "error.sync", type = "bool", title = "Sync error", part = "header", mask = 16, hexadecimal = false },
        { name = "error.invalid_word", type = "bool", title = "Invalid word", part = "header", mask = 8, hexadecimal = false },
        { name = "source", type = "uint16", title = "Source", part = "header", mask = 0, hexadecimal = false },
        { name = "channel", type = "uint16", title = "Channel", part = "header", mask = 0, hexadecimal = false },
        { name = "marks", type = "uint16", title = "Marks", part = "header", mask = 0, hexadecimal = true },
        { name = "mark.data_lost", type = "bool", title = "Data was lost before this message", part = "header", mask = 1, hexadecimal = false },
        { name = "mark.bad_checksum", type = "bool", title = "Its packet's checksum failed", part = "header", mask = 2, hexadecimal = false },
        { name = "mark.clock_step", type = "bool", title = "The clock stepped before this message", part = "header", mask = 4, hexadecimal = false },
        { name = "mark.not_simulated", type = "bool", title = "Not simulated", part = "header", mask = 8, hexadecimal = false },
        { name = "mark.counter_sync_error", type = "bool", title = "The recorder's counter was out of sync", part = "header", mask = 16, hexadecimal = false },
        { name = "mark.salvaged", type = "bool", title = "Salvaged from a damaged packet", part = "header", mask = 32, hexadecimal = false },
        { name = "mark.time_doubtful", type = "bool", title = "Its time is doubtful", part = "header", mask = 64, hexadecimal = false },
        { name = "mark.edited", type = "bool", title = "Its data were edited", part = "header", mask = 128, hexadecimal = false },
        { name = "word_count", type = "uint16", title = "Words", part = "header", mask = 0, hexadecimal = false },
        { name = "response_time", type = "double", title = "Response time", part = "header", mask = 0, hexadecimal = false },
        { name = "counter_ns", type = "uint64", title = "Recorder's counter", part = "header", mask = 0, hexadecimal = false },
        { name = "precision_ns", type = "uint32", title = "Time precision", part = "header", mask = 0, hexadecimal = false },
        { name = "gap_precision_ns", type = "uint32", title = "Response time precision", part = "header", mask = 0, hexadecimal = false },
        { name = "format", type = "string", title = "Format", part = "transfer", mask = 0, hexadecimal = false },
        { name = "broadcast", type = "bool", title = "Broadcast", part = "transfer", mask = 0, hexadecimal = false },
        { name = "silent_rt", type = "uint8", title = "Silent terminal", part = "transfer", mask = 0, hexadecimal = false },
        { name = "tx.rt", type = "uint8", title = "Transmitting terminal", part = "transfer", mask = 0, hexadecimal = false },
        { name = "tx.sa", type = "uint8", title = "Transmitting subaddress", part = "transfer", mask = 0, hexadecimal = false },
        { name = "rx.rt", type = "uint8", title = "Receiving terminal", part = "transfer", mask = 0, hexadecimal = false },
        { name = "rx.sa", type = "uint8", title = "Receiving subaddress", part = "transfer", mask = 0, hexadecimal = false },
        { name = "message", type = "string", title = "Message", part = "history", mask = 0, hexadecimal = false },
        { name = "interval", type = "double", title = "Interval", part = "history", mask = 0, hexadecimal = false },
        { name = "changed", type = "bool", title = "Data changed", part = "history", mask = 0, hexadecimal = false },
        { name = "unchanged_for", type = "double", title = "Data unchanged for", part = "history", mask = 0, hexadecimal = false },
        { name = "retry", type = "bool", title = "Retry", part = "history", mask = 0, hexadecimal = false },
        { name = "cmd", type = "uint16", title = "Command word", part = "command", mask = 0, hexadecimal = true },
        { name = "rt", type = "uint16", title = "Terminal address", part = "command", mask = 63488, hexadecimal = false },
        { name = "tr", type = "uint16", title = "Transmit/receive", part = "command", mask = 1024, hexadecimal = false },
        { name = "sa", type = "uint16", title = "Subaddress/mode", part = "command", mask = 992, hexadecimal = false },
        { name = "wc", type = "uint16", title = "Data word count", part = "command", mask = 0, hexadecimal = false },
        { name = "mode", type = "uint16", title = "Mode code", part = "command", mask = 31, hexadecimal = false },
        { name = "status", type = "uint16", title = "Status word", part = "status", mask = 0, hexadecimal = true },
        { name = "status.rt", type = "uint16", title = "Terminal address", part = "status", mask = 63488, hexadecimal = false },
        { name = "status.message_error", type = "bool", title = "Message error", part = "status", mask = 1024, hexadecimal = false },
        { name = "status.instrumentation", type = "bool", title = "Instrumentation", part = "status", mask = 512, hexadecimal = false },
        { name = "status.service_request", type = "bool", title = "Service request", part = "status", mask = 256, hexadecimal = false },
        { name = "status.reserved", type = "uint16", title = "Reserved", part = "status", mask = 224, hexadecimal = false },
        { name = "status.broadcast_received", type = "bool", title = "Broadcast command received", part = "status", mask = 16, hexadecimal = false },
        { name = "status.busy", type = "bool", title = "Busy", part = "status", mask = 8, hexadecimal = false },
        { name = "status.subsystem_flag", type = "bool", title = "Subsystem flag", part = "status", mask = 4, hexadecimal = false },
        { name = "status.bus_control_accepted", type = "bool", title = "Dynamic bus control acceptance", part = "status", mask = 2, hexadecimal = false },
        { name = "status.terminal_flag", type = "bool", title = "Terminal flag", part = "status", mask = 1, hexadecimal = false },
        { name = "data", type = "uint16", title = "Data word", part = "data", mask = 0, hexadecimal = true },
        { name = "data.1", type = "uint16", title = "Data word 1", part = "data", mask = 0, hexadecimal = true },
        { name = "data.2", type = "uint16", title = "Data word 2", part = "data", mask = 0, hexadecimal = true },
        { name = "data.3", type = "uint16", title = "Data word 3", part = "data", mask = 0, hexadecimal = true },
        { name = "data.4", type = "uint16", title = "Data word 4", part = "data", mask = 0, hexadecimal = true },
        { name = "data.5", type = "uint16", title = "Data word 5", part = "data", mask = 0, hexadecimal = true },
        { name = "data.6", type = "uint16", title = "Data word 6", part = "data", mask = 0, hexadecimal = true },
        { name = "data.7", type = "uint16", title = "Data word 7", part = "data", mask = 0, hexadecimal = true },
        { name = "data.8", type = "uint16", title = "Data word 8", part = "data", mask = 0, hexadecimal = true },
        { name = "data.9", type = "uint16", title = "Data word 9", part = "data", mask = 0, hexadecimal = true },
        { name = "data.10", type = "uint16", title = "Data word 10", part = "data", mask = 0, hexadecimal = true },
        { name = "data.11", type = "uint16", title = "Data word 11", part = "data", mask = 0, hexadecimal = true },
        { name = "data.12", type = "uint16", title = "Data word 12", part = "data", mask = 0, hexadecimal = true },
        { name = "data.13", type = "uint16", title = "Data word 13", part = "data", mask = 0, hexadecimal = true },
        { name = "data.14", type = "uint16", title = "Data word 14", part = "data", mask = 0, hexadecimal = true },
        { name = "data.15", type = "uint16", title = "Data word 15", part = "data", mask = 0, hexadecimal = true },
        { name = "data.16", type = "uint16", title = "Data word 16", part = "data", mask = 0, hexadecimal = true },
        { name = "data.17", type = "uint16", title = "Data word 17", part = "data", mask = 0, hexadecimal = true },
        { name = "data.18", type = "uint16", title = "Data word 18", part = "data", mask = 0, hexadecimal = true },
        { name = "data.19", type = "uint16", title = "Data word 19", part = "data", mask = 0, hexadecimal = true },
        { name = "data.20", type = "uint16", title = "Data word 20", part = "data", mask = 0, hexadecimal = true },
        { name = "data.21", type = "uint16", title = "Data word 21", part = "data", mask = 0, hexadecimal = true },
        { name = "data.22", type = "uint16", title = "Data word 22", part = "data", mask = 0, hexadecimal = true },
        { name = "data.23", type = "uint16", title = "Data word 23", part = "data", mask = 0, hexadecimal = true },
        { name = "data.24", type = "uint16", title = "Data word 24", part = "data", mask = 0, hexadecimal = true },
        { name = "data.25", type = "uint16", title = "Data word 25", part = "data", mask = 0, hexadecimal = true },
        { name = "data.26", type = "uint16", title = "Data word 26", part = "data", mask = 0, hexadecimal = true },
        { name = "data.27", type = "uint16", title = "Data word 27", part = "data", mask = 0, hexadecimal = true },
        { name = "data.28", type = "uint16", title = "Data word 28", part = "data", mask = 0, hexadecimal = true },
        { name = "data.29", type = "uint16", title = "Data word 29", part = "data", mask = 0, hexadecimal = true },
        { name = "data.30", type = "uint16", title = "Data word 30", part = "data", mask = 0, hexadecimal = true },
        { name = "data.31", type = "uint16", title = "Data word 31", part = "data", mask = 0, hexadecimal = true },
        { name = "data.32", type = "uint16", title = "Data word 32", part = "data", mask = 0, hexadecimal = true },
        { name = "stray", type = "uint16", title = "Stray word", part = "stray", mask = 0, hexadecimal = true },
        { name = "word", type = "uint16", title = "Word", part = "word", mask = 0, hexadecimal = true },
        { name = "word.unknown", type = "bool", title = "Value not known", part = "detail", mask = 16, hexadecimal = false },
        { name = "word.sync", type = "string", title = "Sync", part = "detail", mask = 0, hexadecimal = false },
        { name = "word.bus", type = "string", title = "Bus of the word", part = "detail", mask = 0, hexadecimal = false },
        { name = "word.manchester_bit", type = "uint8", title = "Bit time of the Manchester error", part = "detail", mask = 0, hexadecimal = false },
        { name = "word.extra_bits", type = "int8", title = "Bits beyond 20", part = "detail", mask = 0, hexadecimal = false },
        { name = "word.gap_ns", type = "uint32", title = "Silence before the word", part = "detail", mask = 0, hexadecimal = false },
        { name = "fault", type = "bool", title = "Fault", part = "detail", mask = 0, hexadecimal = false },
        { name = "fault.parity", type = "bool", title = "Parity error", part = "detail", mask = 32, hexadecimal = false },
        { name = "fault.inverted_sync", type = "bool", title = "Inverted sync", part = "detail", mask = 64, hexadecimal = false },
        { name = "fault.manchester", type = "bool", title = "Manchester error", part = "detail", mask = 128, hexadecimal = false },
        { name = "fault.bit_count", type = "bool", title = "Wrong number of bits", part = "detail", mask = 256, hexadecimal = false },
        { name = "fault.gap", type = "bool", title = "Gap before the word", part = "detail", mask = 512, hexadecimal = false },
        { name = "tag", type = "uint16", title = "Unknown tag", part = "tag", mask = 0, hexadecimal = false },
        { name = "previous", type = "framenum", title = "Previous of this message", part = "history", mask = 0, hexadecimal = false },
        { name = "next", type = "framenum", title = "Next of this message", part = "history", mask = 0, hexadecimal = false },
        { name = "retry_of", type = "framenum", title = "Attempt that failed", part = "history", mask = 0, hexadecimal = false },
    },
    status_fields = {
        "status.rt",
        "status.message_error",
        "status.instrumentation",
        "status.service_request",
        "status.reserved",
        "status.broadcast_received",
        "status.busy",
        "status.subsystem_flag",
        "status.bus_control_accepted",
        "status.terminal_flag",
    },
    chapter10 = {
        secondary_size = 12,
        csdw_size = 4,
        max_packet = 524288,
        max_tmats_packet = 134217728,
        time_format = 12,
        checksum = 3,
        checksum_sizes = { 0, 1, 2, 4 },
        chapter_4_time = 0,
        ieee_1588_time = 4,
        extended_rtc = 8,
        tick_ns = 100,
        rtc_modulus = 281474976710656,
        message_count = 16777215,
        time_tag_shift = 30,
        gap_ns = 100,
        tmats = 1,
        time_1 = 17,
        mil_std_1553 = 25,
        sync = 60197,
        header = {
            size = 24,
            members = {
                sync = { offset = 0, size = 2 },
                channel = { offset = 2, size = 2 },
                length = { offset = 4, size = 4 },
                data_length = { offset = 8, size = 4 },
                version = { offset = 12, size = 1 },
                sequence = { offset = 13, size = 1 },
                flags = { offset = 14, size = 1 },
                data_type = { offset = 15, size = 1 },
                rtc_low = { offset = 16, size = 4 },
                rtc_high = { offset = 20, size = 2 },
                checksum = { offset = 22, size = 2 },
            },
        },
        message = {
            size = 14,
            members = {
                stamp = { offset = 0, size = 8 },
                flags = { offset = 8, size = 2 },
                gap1 = { offset = 10, size = 1 },
                gap2 = { offset = 11, size = 1 },
                size = { offset = 12, size = 2 },
            },
        },
        flags = { has_secondary = 128, secondary_stamps = 64, rtc_sync_error = 32, overflow = 16 },
        time_tags = { 3, 1, 2, 0 },
        wanted = { [1] = true, [17] = true, [18] = true, [25] = true },
        assumed_year = 1971,
        assumed_leap_year = 1972,
        leap_year = 256,
        has_date = 512,
        clock_format = 240,
        gps_time = 80,
        no_time = 240,
        clock_source = 15,
        no_source = 15,
        new_year_days = 300,
        ntp_epoch = -2208988800,
        bcd_masks = { 255, 127, 127, 63, 255 },
        drift_ns = 100000,
        drift_ratio = 10000,
        kept_references = 4096,
        most_elapsed_s = 4294967296,
        most_references = 131072,
        ranks = { time_packet = 0, secondary_header = 1, sourceless_time_packet = 2, damaged_time_packet = 3 },
        bases = { dated = 0, year_assumed = 1, elapsed = 2, tai = 3, gps = 4 },
        precisions_ns = { [0] = 1000, [4] = 1, [8] = 1 },
        first_year = 1970,
        last_year = 2261,
        latest = { 9223372036, 854775807 },
        max_buffered = 8388608,
        patience = 3,
        patience_with_time_packets = 128,
        most_late_bytes = 67108864,
        longest_run_ticks = 4503599627370496,
        group_bytes = 2097152,
        packet_cost = 128,
        recent_packets = 8,
        max_held_bytes = 33554432,
        row_bytes = 64,
        window_ticks = 10000000,
        silence_ticks = 50000000,
        packet_span_ns = 100000000,
        max_span_ns = 10000000000,
        most_salvaged_bytes = 128,
    },
}
end

sources["traits"] = function()
-- The traits of a packet: all that its history depends on, besides its stamp and the values of its data.
local artefacts = require("artefacts")
local packet = require("packet")
local roles = require("roles")
local summary = require("summary")
local tables = require("tables")
local validity = require("validity")

local HISTORY, SOURCE = tables.history, tables.header.members.source

local traits = {}

function traits.source(bytes)
    return packet.number(bytes, SOURCE)
end

-- The value of the field `message`, as in "4:09 T 02 11". Follows mil1553/traffic/history/names.py.
function traits.message_name(message, first, second)
    local source = traits.source(message.bytes)
    local name = message.channel .. ":" .. summary.command_texts[first]
    if second then
        name = name .. " / " .. summary.command_texts[second]
    end
    return source > 0 and source .. ":" .. name or name
end

-- An answer that was recorded with no command shows only its terminal and its length.
local function answer_key(rt, words_after_status)
    return rt * HISTORY.answer_lengths + math.min(words_after_status, HISTORY.answer_lengths - 1)
end

-- The keys of the answers that fit a message. Follows mil1553/traffic/history/missed.py.
function traits.fitting_answers(bytes)
    local message = packet.read(bytes)
    local layout, keys = roles.classify(message), {}
    local commands = { artefacts.sent_commands(message, layout, artefacts.of(message, layout)) }
    for index, command in ipairs(commands) do
        for extra_words = 0, HISTORY.most_extra_words[index] do
            keys[#keys + 1] = answer_key(command.rt, layout.first.data_words * command.tr + extra_words)
        end
    end
    return keys
end

-- Returns the traits, and whether they hold for the packet's whole kind. What does not apply is nil.
local function work_out(bytes)
    local message = packet.read(bytes)
    local layout, marks = roles.classify(message), message.marks
    local artefact = artefacts.of(message, layout)
    local first, second = artefacts.sent_commands(message, layout, artefact)
    -- Members are set one by one, since a constructor would make room for the absent ones too.
    local found = { channel_key = packet.channel_key(message) }
    found.name = first and traits.message_name(message, first, second)
    if marks.data_lost or marks.clock_step or marks.time_doubtful then
        found.follows_lost_data, found.follows_clock_step = marks.data_lost, marks.clock_step
        found.is_doubtful = marks.time_doubtful
    end
    if layout.silent_rt then
        found.silent_rt, found.first_word = layout.silent_rt, packet.word(message, 0)
    end
    if artefacts.may_be_reply(message, layout) then
        found.replying_rt, found.first_word = layout.first.rt, packet.word(message, 0)
    end
    if artefact == "status_as_command" then
        found.lone_answer = answer_key(layout.first.rt, message.count - 1)
    elseif first and not artefact then
        if validity.has_failed(message, layout) then
            found.retry_within_ns = HISTORY.retry_within_ns + HISTORY.word_ns * message.count
        elseif validity.has_whole_data(message, layout) and not marks.edited then
            found.data_from = packet.word_offset(layout.data_start) + 1
            found.data_to = packet.word_offset(layout.data_start + layout.data_count)
        end
    end
    -- What follows a doubled command was not looked at in reaching the conclusion.
    return found, artefact ~= "doubled_command"
end

function traits.of(bytes, conclusion)
    if conclusion.traits then
        return conclusion.traits
    end
    local found, holds_for_kind = work_out(bytes)
    if holds_for_kind then
        conclusion.traits = found
    end
    return found
end

return traits
end

sources["tree"] = function()
-- Adds the items under the protocol's own item in a packet's tree.
--
-- header_tree.lua and word_tree.lua describe the tree, by calls to an Items. The first time that a tree is
-- needed, those calls go straight to Wireshark. The second time they are outlined (outliner.lua) and compiled
-- to a function (builders.lua), which serves from then on. A visible tree is compiled for each kind of
-- transfer (conclusions.lua). An invisible one has no texts, so it is compiled for each shape: that is, once
-- for all the kinds that have the same items.
local Items = require("items")
local Outliner = require("outliner")
local builders = require("builders")
local header_tree = require("header_tree")
local packet = require("packet")
local roles = require("roles")
local word_tree = require("word_tree")

-- A longer packet is no real message, and its builder could exceed the limits of Lua's compiler.
local MOST_COMPILED_WORDS = 100
local NEEDED_ONCE = true -- stands for a tree that is not compiled yet

local tree = {}

-- Makes the calls on `items` for those parts of the tree that are wanted.
local function describe(items, root, bytes, parts)
    local message = packet.read(bytes)
    local layout = roles.classify(message)
    if parts.header then
        header_tree.add(items, root, message)
    end
    if parts.transfer then
        word_tree.add_transfer(items, root, message, layout)
    end
    word_tree.add_words(items, root, message, layout, parts)
    if parts.tag and message.tags then
        header_tree.add_tags(items, root, message)
    end
end

local function compile(root, tvb, bytes, selection)
    local outliner = Outliner.new(selection)
    describe(outliner, outliner.outline, bytes, selection.parts)
    return builders.compile(outliner.outline, selection.visible, root, tvb)
end

local shapes = setmetatable({}, { __mode = "v" })

-- The table in which kinds of transfer with this message's shape keep what is compiled for them, or nil if
-- its tree is not to be compiled.
function tree.shape_of(message, layout)
    if message.tags or message.count > MOST_COMPILED_WORDS then
        return nil
    end
    local key = header_tree.shape(message) .. " " .. word_tree.shape(message, layout)
    local shape = shapes[key] or {}
    shapes[key] = shape
    return shape
end

-- Adds the selected fields of a packet under `root`. For `former`, see Items.new.
function tree.add(root, tvb, bytes, selection, conclusion, former)
    local keeper = conclusion.shape -- the table that keeps what is compiled for each selection
    if selection.visible then
        keeper = keeper and conclusion
    end
    local compiled = keeper and keeper[selection]
    if compiled == NEEDED_ONCE then
        compiled = compile(root, tvb, bytes, selection)
        keeper[selection] = compiled
    end
    if compiled then
        builders.run(compiled, root, tvb, bytes, former)
    else
        describe(Items.new(tvb, bytes, selection, former), root, bytes, selection.parts)
        if keeper then
            keeper[selection] = NEEDED_ONCE
        end
    end
end

return tree
end

sources["validity"] = function()
-- Whether a transfer delivered its data. Follows Payloads in mil1553/icd/matching.py.
local answers = require("answers")
local bits = require("bits")
local packet = require("packet")
local tables = require("tables")

local status_flags = bits.reader(tables.status_flags)

local validity = {}

-- Whether the monitor flagged an error, or a terminal declined the transfer.
function validity.has_failed(message, layout)
    for _, answer in pairs({ answers.of(message, layout) }) do
        local set = status_flags[answer.word]
        if set.busy or set.message_error then
            return true
        end
    end
    return #message.errors > 0
end

-- Whether the message's data can be decoded: it is complete, has no error, and no terminal declined it.
function validity.is_valid(message, layout)
    for _, answer in pairs({ answers.of(message, layout) }) do
        if answer.is_readable and not answer.has_right_address then
            return false
        end
    end
    for _, detail in pairs(message.details or {}) do
        if #detail.faults > 0 then
            return false
        end
    end
    return not validity.has_failed(message, layout) and not packet.is_damaged(message)
        and layout.format ~= tables.invalid and layout.data_count == layout.data_asked
end

-- Whether the message has data words, and they are valid and all known.
function validity.has_whole_data(message, layout)
    if message.details then
        for index = layout.data_start, layout.data_start + layout.data_count - 1 do
            if message.details[index].unknown then
                return false
            end
        end
    end
    return layout.data_count > 0 and validity.is_valid(message, layout)
end

return validity
end

sources["word_tree"] = function()
-- The tree of a transfer: its format, and every word in bus order with its bits.
local bits = require("bits")
local packet = require("packet")
local roles = require("roles")
local summary = require("summary")
local tables = require("tables")

local DETAIL = tables.detail.members
local TITLES = { command = "Command word", status = "Status word", data = "Data word", stray = "Stray word" }

local word_tree = {}

-- The picture of a word count's bits, as in ".... .... ...0 0010 = ". Wireshark draws those of a masked field
-- itself, but a count of 32 is not the value of its bits.
local count_patterns = bits.memo(function(count)
    local digits = ""
    for bit = 4, 0, -1 do
        digits = digits .. bits.of({ unit = 2 ^ bit, span = 2 }, count) .. (bit == 4 and " " or "")
    end
    return ".... .... ..." .. digits .. " = "
end)

-- For each role, the function that adds a word's item and returns it.
local add_word = {}

function add_word.command(items, root, offset, index, layout)
    local command = index == 0 and layout.first or layout.second
    local item = items:add(root, "cmd", offset, 2, nil, " (" .. summary.command_texts[command] .. ")")
    items:add(item, "rt", offset, 2, nil, command.broadcast and " (Broadcast)")
    items:add(item, "tr", offset, 2, nil, command.tr == 1 and " (Transmit)" or " (Receive)")
    items:add(item, "sa", offset, 2, nil, command.mode and " (Mode command)")
    if command.mode then
        items:add(item, "mode", offset, 2, nil, " (" .. command.mode_title .. ")")
    else
        local count = items:add(item, "wc", offset, 2, command.data_words)
        if items.visible then
            count:prepend_text(count_patterns[command.data_words])
        end
    end
    return item
end

function add_word.status(items, root, offset, _, _, word)
    local item = items:add(root, "status", offset, 2, nil, " (RT " .. bits.of(tables.command.rt, word) .. ")")
    for _, name in ipairs(tables.status_fields) do
        items:add(item, name, offset, 2)
    end
    return item
end

function add_word.data(items, root, offset, index, layout)
    local number = index - layout.data_start + 1
    if number > tables.max_data_words then
        return items:add(root, "data", offset, 2)
    end
    items:add_hidden(root, "data", offset, 2)
    return items:add_data_word(root, number, offset)
end

function add_word.stray(items, root, offset)
    return items:add(root, "stray", offset, 2)
end

local function add_detail(items, item, bytes, detail)
    local function add(name, member, value, remark)
        items:add(item, name, detail.offset + member.offset, member.size, value, remark)
    end
    if detail.unknown then
        add("word.unknown", DETAIL.flags)
    end
    for _, name in ipairs({ "sync", "bus" }) do
        if detail[name] then
            add("word." .. name, DETAIL.flags, detail[name])
        end
    end
    if #detail.faults > 0 then
        items:add_hidden(item, "fault", detail.offset + DETAIL.flags.offset, DETAIL.flags.size, true)
    end
    for _, fault in ipairs(detail.faults) do
        add("fault." .. fault.name, DETAIL.flags)
        if items.visible then
            item:append_text(" [" .. fault.title .. "]")
        end
    end
    for _, name in ipairs({ "manchester_bit", "extra_bits" }) do
        if packet.number(bytes, DETAIL[name], detail.offset) ~= 0 then
            add("word." .. name, DETAIL[name])
        end
    end
    if packet.is_known(bytes, DETAIL.gap_ns, detail.offset) then
        add("word.gap_ns", DETAIL.gap_ns, nil, " ns")
    end
end

local COMMAND_WORDS = {
    { offset = packet.word_offset(0), size = 2 },
    { offset = packet.word_offset(1), size = 2 },
}

local function command_reader(field)
    return function(bytes, word)
        return true, bits.of(field, packet.uint16(bytes, word.offset))
    end
end

local read_rt, read_sa = command_reader(tables.command.rt), command_reader(tables.command.sa)

-- Adds the address and subaddress of the first command that has this T/R bit, if there is one.
local function add_end(items, parent, layout, name, tr)
    for index, command in ipairs({ layout.first, layout.second }) do
        if command.tr == tr then
            items:add_varying(parent, name .. ".rt", COMMAND_WORDS[index], read_rt)
            items:add_varying(parent, name .. ".sa", COMMAND_WORDS[index], read_sa)
            return
        end
    end
end

function word_tree.add_transfer(items, root, message, layout)
    local offset, size = packet.word_offset(0), 2 * layout.commands
    if message.count == 0 then
        offset = 0 -- no item can begin at the end of a packet
    end
    local title = " (" .. tables.format_titles[layout.format] .. ")"
    local format = items:add_derived(root, "format", offset, size, layout.format, title)
    add_end(items, format, layout, "tx", 1)
    add_end(items, format, layout, "rx", 0)
    if layout.first and layout.first.broadcast then
        items:add_derived(root, "broadcast", offset, 2, true)
    end
    if layout.silent_rt then
        items:add_derived(root, "silent_rt", offset, size, layout.silent_rt)
    end
end

function word_tree.add_words(items, root, message, layout, parts)
    local details = parts.detail and message.details
    local wants_every_word = details or parts.word or parts.status or parts.data or parts.stray
    local count = wants_every_word and message.count or layout.commands
    for index = 0, count - 1 do
        local role, offset, item = roles.role(layout, index), packet.word_offset(index), root
        local word = packet.word(message, index)
        if not word then
            item = items:add_label(root, offset, 2, TITLES[role] .. ": not known")
        else
            items:add_hidden(root, "word", offset, 2)
            if parts[role] then
                item = add_word[role](items, root, offset, index, layout, word)
            end
        end
        if details then
            add_detail(items, item, message.bytes, details[index])
        end
    end
end

local function command_shape(command)
    if not command then
        return "-"
    end
    return command.tr .. ":" .. (command.mode and "mode" or command.data_words)
end

-- A text that is equal for messages without tags to which this file adds the same items, with the same given
-- values. The items' texts may differ.
function word_tree.shape(message, layout)
    local shape = {
        layout.format, message.count, command_shape(layout.first), command_shape(layout.second),
        layout.first and layout.first.broadcast and "broadcast" or "-", layout.data_start, layout.data_count,
        layout.opening_status or "-", layout.closing_status or "-", layout.silent_rt or "-",
    }
    return table.concat(shape, " ")
end

return word_tree
end

require("main")
-- mil1553 seal e28d3ed68aceef7d
