"""The options that change a capture on its way out."""

import click

from mil1553.io.editing import Edits
from mil1553_cli.options import bundle

_ZERO = click.option(
    "--zero",
    multiple=True,
    metavar="EXPR",
    help="Blank the data of the messages that match this filter, and warn of copies in others.",
)
_SET = click.option(
    "--set",
    "settings",
    multiple=True,
    metavar="MESSAGE.SIGNAL=VALUE",
    help="Give a signal of --icd this value, and mend the checksum.",
)
_NO_TMATS = click.option("--no-tmats", is_flag=True, help="Leave out the setup record and all comments.")

editing = bundle("edits", Edits, _ZERO, _SET, _NO_TMATS)
editing_signals = bundle("edits", Edits, _SET, _NO_TMATS)
