"""Chapter 10 over UDP: inside an Ethernet capture, or live from a socket.

Datagrams come from `frames`, which takes them out of captured frames, or from `live`, which listens for them.
`senders` sorts them by recorder. For each recorder, `reassembly` turns datagrams back into Chapter 10 packets,
and those go through the same reader as the packets of a file. `pieces` joins both IP fragments and the segments
of a long packet.
"""
