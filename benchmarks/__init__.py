"""The benchmarks. Each module with a `main` is one, run as `python -m benchmarks.NAME`.

`recordings` makes large inputs by repeating a real recording, and `harness` times whole processes on them. Each
line of output is a ratio, its target, and the figures behind it. A ratio compares two things measured in the same
run, such as our conversion and another library's reading (`peers`), so it holds from one machine to another.
`desktop` drives Wireshark's window, for the benchmark and the tests that need it.
"""
