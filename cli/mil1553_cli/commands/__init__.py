"""The commands of `mil1553`, one to a module.

Each module has a click command named `command`, which `main` imports by the module's name. It parses arguments,
calls the library, and prints. The options that several commands share are in the package above, and arrive as
one argument for each group, such as `how` for the options of reading.

`mil1553 --help` imports every command, so each imports numpy, and whatever needs it, only once it runs.
"""
