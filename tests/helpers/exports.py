"""Analysers' exports in random shapes, with random damage."""

from datetime import datetime, timedelta

_STARTS = [
    datetime(2024, 3, 25, 15, 59, 58),
    datetime(2023, 12, 31, 23, 59, 58),
    datetime(2024, 12, 31, 23, 59, 58),
    datetime(2024, 2, 2, 23, 59, 58),
    datetime(1970, 1, 1, 0, 59, 58),
    datetime(2262, 4, 11, 23, 47, 10),  # just before the latest time
]
_DATED = [
    *("%Y-%m-%dT%H:%M:%S.%fZ", "%Y-%m-%d %H:%M:%S,%f", "%Y-%m-%d %H:%M:%S+01:30", "%Y-%m-%d %H:%M"),
    *("%j:%H:%M:%S.%f", "%Y:%j:%H:%M:%S.%f123456", "000:%H:%M:%S.%f", "%H:%M:%S.%f", "%H:%M:%S.123 456"),
    *("%I:%M:%S.%f %p", "%d/%m/%Y %H:%M:%S.%f", "%m/%d/%Y %I:%M:%S %p", "%d.%m.%Y %H:%M:%S,%f"),
    *("%b %d, %Y %H:%M:%S.%f GMT", "%a %b %d %H:%M:%S.%f %Y", "%d-%b-%y:%H:%M", "%d%b%Y:%H:%M:%S"),
]
_ELAPSED = [
    ("Time (s)", repr),
    ("Time (ms)", lambda seconds: f"{seconds * 1000:.7f}"),
    ("Time (s)", lambda seconds: f"{seconds:.3f}".replace(".", ",")),
    ("Time (ns)", lambda seconds: str(int(seconds * 1e9) + 9_223_372_030 * 10**9)),
    ("Time (us)", lambda seconds: f"{int(seconds * 1e6)}.0005"),
    ("Time (s)", lambda seconds: f"{seconds:.6E}"),
    ("Time", lambda seconds: f"{seconds * 1e6:.1f} µs"),
]
_WORDS = ["{:04X}", "{:04X}", "{:04x}", "0x{:04X}", "{:X}h", "${:X}", "0x{:08X}", "{}", "{}", "{}.0"]
_ERRORS = ["No Response", "Word Count", "Parity", "late", "no error", "0", "bad, very bad"]
_STRANGE_CELLS = [
    *(
        "",
        " ",
        "-",
        "N/A",
        "NR",
        "0",
        "0000",
        "00000000",
        "00001234",
        "12345678",
        "0x1234ABCD",
        "65536",
        "FFFF",
    ),
    *(
        "oops",
        "é",
        "\xa0",
        "1E+01",
        "1,5",
        "1,500",
        "5 s",
        "-1",
        "Total",
        "timeout",
        "\x01",
        "1 2",
        "0 " * 60,
    ),
    *('"', '"a""b"', '"two\nlines"', "23:59:60", "12:61:00", "366:00:00:00", "13/13/2024 00:00:00", "0x0"),
]
_STRANGE_LINES = ["", "Total,2", "Total;2", "End of log", '"', "\x1a", ",,,,", "\ufeff"]


def _times(random, count):
    """The columns of time, by heading; and the reading options that they need."""
    step = random.choice((0.001, 0.3, 0.3, 2000, 40_000))
    seconds = [0.0]
    while len(seconds) < count:
        seconds.append(abs(seconds[-1] + step * random.uniform(random.choice((0, 0, 0, -1)), 1)))
    choice = random.random()
    if choice < 0.1:
        return {"Time": [f"0x{int(each * 1e6):08X}" for each in seconds]}, {
            "tick": random.choice(("1us", "1ms"))
        }
    if choice < 0.4:
        heading, spell = random.choice(_ELAPSED)
        return {heading: list(map(spell, seconds))}, {}
    start = random.choice(_STARTS)
    forms = {"Time": random.choice(_DATED)}
    if choice < 0.5:
        forms = {"Date": random.choice(("%j", "%d/%m/%Y", "%Y-%m-%d", "%d %b %Y")), "Time": "%H:%M:%S.%f"}
    columns = {
        heading: [(start + timedelta(seconds=each)).strftime(form) for each in seconds]
        for heading, form in forms.items()
    }
    return columns, random.choice(({}, {"year": 2023}, {"year": 2024}))


def _transfer(random, commands, spell):
    """Every cell that an export might have for one message, by heading; and its data words."""
    rt, tr, sa, wc = random.choice(commands)
    rt_rt = not tr and sa == 2
    is_faulty = random.random() < 0.15
    count = (wc >= 16) if sa == 0 else wc or 32
    if is_faulty:
        count = random.choice((0, count, count + 1, 32, 33))
    data = [random.choice((0, 0, 0x12, 0x1234, random.randrange(2**16))) for _ in range(count)]
    command, status = rt << 11 | tr << 10 | sa << 5 | wc, rt << 11
    cells = {
        "Cmd": spell(command),
        "Cmd2": spell(0x1C40 | wc) if rt_rt else "",
        "RT": str(rt),
        "T/R": "RT"[tr],
        "SA": str(sa),
        "MSG": f"{sa}{'RT'[tr]}",
        "WC": str(wc),
        "Status": random.choice(("", "NR", spell(0))) if is_faulty else spell(status),
        "Status2": spell(0x1800) if rt_rt else "",
        "Type": "RT-RT" if rt_rt else "BC-RT",
        "Bus": random.choice("AAB"),
        "Ch": random.choice("12"),
        "Error": random.choice(_ERRORS) if is_faulty else "",
        "Resp (us)": random.choice(("6.2", "4", "11.75", "")),
        "Resp2": random.choice(("6200ns", "", "NR")),
        "Remark": "Parity error" if random.random() < 0.02 else f"Sync {random.randrange(99)}",
        "Words": " ".join(map(spell, [command, *data, status])),
    }
    return cells, data


def random_export(random, count):
    """The text of an export with so many rows, and its reading options."""
    separator = random.choice(",,;\t|")
    spell = random.choice(_WORDS).format
    time_columns, options = _times(random, count)
    headings = random.choice(
        (["Cmd"], ["Cmd", "Cmd2"], ["RT", "T/R", "SA", "WC"], ["RT", "MSG"], ["RT", "MSG", "Cmd"], ["Words"])
    )
    optional = ["Status", "Status", "Status2", "Type", "Bus", "Ch", "Error", "Resp (us)", "Resp2", "Remark"]
    headings += dict.fromkeys(random.sample(optional, random.randrange(1, 9)))
    data_columns = 0 if "Words" in headings else random.choice((0, 1, 1, 1, 4, 32, 32))
    between = random.choice((" ", " ", ", ", "" if len(spell(0)) == 4 else ";"))
    filler = random.choice(([], [""], [""], ["--"], [spell(0)]))
    commands = [
        (
            random.choice((1, 5, 21, 31)),
            random.randrange(2),
            random.randrange(4),
            random.choice((0, 1, 2, 3, 17)),
        )
        for _ in range(6)
    ]
    rows = [[*time_columns, *headings, *(f"D{number + 1}" for number in range(data_columns))]]
    for time in zip(*time_columns.values(), strict=True):
        cells, data = _transfer(random, commands, spell)
        words = list(map(spell, data))
        listed = [between.join(words)] if data_columns == 1 else (words + filler * 32)[:data_columns]
        rows.append([*time, *(cells[heading] for heading in headings), *listed])
    quotes_all = random.random() < 0.2
    rows = [[f'"{cell}"' if quotes_all or separator in cell else cell for cell in row] for row in rows]
    joint = separator + random.choice(("", "", " "))
    lines = [joint.join(rows[0])]
    share = random.choice((0, 0.02, 0.1, 0.5))
    for row in rows[1:]:
        lines += _damaged(random, row, joint, lines[0]) if random.random() < share else [joint.join(row)]
    return random.choice(("\n", "\r\n")).join(lines) + random.choice(("\n", "")), options


def _damaged(random, row, joint, header):
    """The lines that stand for a row after some damage."""
    choice = random.random()
    if choice < 0.1:
        return [random.choice([header, *_STRANGE_LINES]), joint.join(row)]
    place = random.choice((0, len(row) - 1, random.randrange(len(row)), random.randrange(len(row))))
    if choice < 0.2:
        row = row[:place]
    elif choice < 0.6:
        row[place] = random.choice(_STRANGE_CELLS)
    else:
        cell, at = row[place], random.randrange(len(row[place]) + 1)
        row[place] = cell[:at] + random.choice(["", *"0016799Afx:., "]) + cell[at + random.randrange(2) :]
    return [joint.join(row)]
