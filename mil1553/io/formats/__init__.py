"""The built-in file formats, in six families.

A family's `__init__.py` declares its formats as `FORMATS`, in the form that registry/declaration.py gives, and the
registry collects them. A format's code is up to three things, which are imported only when they are used:

    recognise(head: bytes) -> bool             whether a file that begins so is of this format
    read(source: Source) -> Iterator[Batch]    its messages; damage is reported to the source, and skipped
    FileWriter                                 a subclass of Writer, if the format can be written
"""
