"""Controllers that can lose the bus and gain it: by a failure, or by dynamic bus control (4.3.3.5.1.7.1).

A `unit.ControlUnit` is one box on the bus, which is a terminal or the controller in turn. As the controller it runs
a `resuming.ResumingController`, which can leave its schedule and take it up again. That learns how each transfer
went from a `receiver.Receiver` of its own, since it may not hear what the monitor hears.
"""
