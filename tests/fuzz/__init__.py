# Each is a module beside this one, with a dictionary of TARGETS.
GROUPS = (
    "recordings",
    "monitors",
    "tables",
    "waveforms",
    "definitions",
    "scenarios",
    "layouts",
    "programs",
    "dissector",
)
