"""A validation's results for other programs and for the record.

`json_result` and `junit` are for programs, and `page` is one HTML file for people. `captures` writes a pcapng of each
failure. `outputs` claims the files before the long run, and fills them after it. `wording` has what they all say.
"""
