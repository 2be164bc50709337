"""Wireshark's formats: pcap and pcapng."""
