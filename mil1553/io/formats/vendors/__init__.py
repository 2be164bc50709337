"""The binary files of vendors' bus monitors. docs/reference/analysers.md gives what each reader assumes.

None of these formats has a checksum or a mark between records, so records are found by how plausible they are.
`abaco` and `alta` have records of one size, which `fixed` finds and decodes in numpy. `aim` and `mie` have records
of varying size, which `variable` walks one by one. `shared` holds the notices and helpers of all four.
"""

from mil1553.io.registry.declaration import TICK, Certainty, FileFormat, Lazy

FORMATS = (
    FileFormat(
        "abaco",
        "Abaco BusTools",
        (".bmd", ".bmdx"),
        read=Lazy(f"{__name__}.abaco", "read"),
        recognise=Lazy(f"{__name__}.abaco", "recognise"),
        applies_year=True,
    ),
    FileFormat(
        "alta",
        "Alta CDP records",
        (".cdp",),
        read=Lazy(f"{__name__}.alta", "read"),
        recognise=Lazy(f"{__name__}.alta", "recognise"),
        certainty=Certainty.RECORDS,
        applies_year=True,
        joins_as_bytes=True,
    ),
    FileFormat(
        "aim",
        "AIM monitor entries",
        read=Lazy(f"{__name__}.aim", "read"),
        recognise=Lazy(f"{__name__}.aim", "recognise"),
        certainty=Certainty.RECORDS,
        applies_year=True,
        joins_as_bytes=True,
    ),
    FileFormat(
        "mie",
        "DDC MIE",
        (".mie",),
        read=Lazy(f"{__name__}.mie", "read"),
        read_options=(TICK,),
        recognise=Lazy(f"{__name__}.mie", "recognise"),
        certainty=Certainty.RECORDS,
        applies_year=True,
    ),
)
