"""What happens on the wire: timed words, the monitor that makes messages of them, and their waveforms."""
