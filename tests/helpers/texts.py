"""Small text captures, with one message on each line."""

import io
from dataclasses import replace

import mil1553
from tests.helpers.vectors import VECTORS

MESSAGES = [
    replace(
        vector.message,
        time_ns=10**18 + 1001 * n,
        time_basis="elapsed",
        counter_ns=n,
        gaps_ns=(6200, n or None),
        comments=('a "remark", é',) * (n % 3 == 0),
        tags=((700, b"odd"),) * (n % 7 == 0),
    )
    for n, vector in enumerate(VECTORS)
]


def written(format, messages=MESSAGES):
    mil1553.write(file := io.BytesIO(), messages, format=format)
    return file.getvalue()


def _table(heading, *rows):
    lines = [heading] * bool(heading) + [row.format(n=n) for n in range(10, 18) for row in rows]
    return "".join(f"{line}\n" for line in lines).encode()


EXPORTS = {
    "words apart": _table(
        "Time (s),Ch,Bus,Cmd1,Cmd2,Status1,Status2,Resp Time (us),Error,Data",
        "{n}.25,2,B,1CE1,2841,2800,1800,6.2,,00FF",
        "{n}.50,2,A,0C82,,,,,No Response,",
        '{n}.75,3,A,0C82,,0800,,5,OK,"1234, ABCD"',
    ),
    "fields": _table(
        "IRIG Time;RT;T/R;SA;WC;Mode Code;Type;Status;D1;D2;D3",
        "192:15:54:{n}.456225;12;T;14;2;;RT-BC;0x6000;0x1234;0x0012",
        "192:15:54:{n}.556225;12;R;31;;17;Mode;0x6000;0x0001;;",
        "192:15:54:{n}.656225;31;R;11;3;;BC-RT;NR;$0001;0002h;0x0003",
    ),
    "bus order": _table(
        "Date\tTime\tRemark\tWords (dec)",
        "31/12/2024\t11:59:{n},5 PM\tfine\t3202 2048 4660 43981",
        "31/12/2024\t11:59:{n},7 PM\t\t10273 77 10240",
    ),
    "months and runs": _table(
        "Time,Bus,Cmd,Status,Data",
        '"Mar 25, 2024 15:06:{n}.250",A,2C62,2800,00A10010',
        "25-Mar-24 3:06:{n}.5 PM,B,2C62,2800,0x00120010",
    ),
    "day zero": _table("Time,Cmd,Data", "000:00:00:{n}.9,2C62,00A1 0010"),
}
DUMPS = {
    "plain": _table(
        "", "16:47:{n}.348735 Ch 3-A 13 R 08 01 00 326c", "16:47:{n}.448735 Ch 2-B 06 R 12 02 a8 2000 0408"
    ),
    "decimal": _table(
        "",
        "16:47:{n}.348735 Ch 3-A 13 T 08 01  0 26624 12908",
        "16:47:{n}.448735 Ch 3-A 13 T 00 02  0 26624",
    ),
    "dated": _table("", "611452{n}.348735;Ch;3-A;13;R;08;02;00;326c;0001;;;"),
}
