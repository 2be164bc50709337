"""Scripts for the simulator's process. They import nothing of mil1553, so that the simulator starts quickly.

`launch` runs cocotb's runner, which loads `bench` into the simulator. Both read `settings.json` in the build folder.
"""
