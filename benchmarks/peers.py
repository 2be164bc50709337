"""`peers.py NAME FILE` reads every 1553 message of a recording with another library, and does no more."""

import sys

_1553_FORMAT_1 = 0x19
_DATA_TYPE_AT = 15  # in a packet's header


def acranetwork(path: str) -> int:
    from AcraNetwork.IRIG106.Chapter10.FileParser import FileParser
    from AcraNetwork.IRIG106.Chapter11 import Chapter11
    from AcraNetwork.IRIG106.Chapter11.MILSTD1553 import MILSTD1553DataPacket

    count = 0
    with FileParser(path) as recording:
        for data in recording:
            if data[_DATA_TYPE_AT] == _1553_FORMAT_1:
                packet, body = Chapter11(), MILSTD1553DataPacket()
                packet.unpack(data)
                body.unpack(packet.payload)
                count += len(body)
    return count


def pychapter10(path: str) -> int:
    from chapter10 import C10

    return sum(1 for packet in C10(path) if packet.data_type == _1553_FORMAT_1 for _ in packet)


if __name__ == "__main__":
    name, file = sys.argv[1:]
    count_messages = {"AcraNetwork": acranetwork, "pychapter10": pychapter10}[name]
    print(count_messages(file))
