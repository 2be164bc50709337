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
