"""Makes Python take a package for installed."""


def register(site, name, version, formats=None):
    """Write the metadata that pip would leave in this folder. `formats` gives the module of each format plug-in."""
    about = site / f"{name}-{version}.dist-info"
    about.mkdir(parents=True)
    (about / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {name}\nVersion: {version}\n")
    if formats:
        entries = "".join(f"{format} = {module}\n" for format, module in formats.items())
        (about / "entry_points.txt").write_text(f"[mil1553.formats]\n{entries}")
