"""Scenario files: a bus's terminals, its controller's schedule and its faults, written in YAML.

`reader` turns a file into a `Scenario`, and reports each mistake with its line. It leaves the list of terminals
to `terminals`, each message of the schedule to `messages`, and the kinds of value that they share to `values`.
With an ICD, `named` fills in a message that is given by name, `signals` reads the values in engineering units, and
`payloads` makes the data words from those.
`backup` reads the second controller, and `controllers` sets both up.
`api` puts the scenario on a bus, runs it, and yields what the monitor hears.
"""
