"""Chapter 10 over UDP: inside an Ethernet capture, or live from a socket."""
