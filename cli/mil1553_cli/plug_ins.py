"""The options of plug-in formats, which a reading command gains only when it needs them.

Looking for plug-ins takes time. So their options are added for --help, and when an option is not one of ours.
"""

import click

from mil1553.io import registry

_VALUES = "mil1553.plug_in_options"  # a key of the context's `meta`


class PlugInOption(click.Option):
    """An option whose value goes to `given_options`, and not to the command's function."""

    def __init__(self, flag: str, metavar: str, help: str) -> None:
        super().__init__([flag], metavar=metavar, help=help, expose_value=False, callback=_keep)


def _keep(context: click.Context, option: click.Parameter, value: str | None) -> None:
    context.meta.setdefault(_VALUES, {})[option.name] = value


def given_options() -> dict[str, str | None]:
    values: dict[str, str | None] = click.get_current_context().meta.get(_VALUES, {})
    return values


def add_options(command: click.Command) -> list[str]:
    """Give the command the plug-ins' options, and return what is wrong with any plug-in."""
    plug_ins = registry.plugged_in()
    problems = list(plug_ins.problems)
    command.params = [param for param in command.params if not isinstance(param, PlugInOption)]
    taken = {word for param in command.params for word in (param.name, *param.opts)}
    for file_format in plug_ins.formats.values():
        for option in file_format.read_options:
            if taken & {option.flag, option.name}:
                problems.append(
                    f"the plug-in {file_format.name} ({file_format.plug_in}) cannot have the option {option.flag}, "
                    "which is this command's"
                )
            else:
                command.params.append(PlugInOption(option.flag, option.metavar, option.help))
    return problems


def write_help(command: click.Command, context: click.Context, formatter: click.HelpFormatter) -> None:
    """Write the section of --help that lists the plug-ins, their options and their problems."""
    problems = add_options(command)
    records = [
        (f"--from {each.name}", f"{', '.join(each.extensions) or 'No extension'}, from {each.plug_in}.")
        for each in registry.plugged_in().formats.values()
    ]
    options = (param for param in command.params if isinstance(param, PlugInOption))
    records += filter(None, (option.get_help_record(context) for option in options))
    if records:
        with formatter.section("Plug-ins"):
            formatter.write_dl(records)
    for problem in problems:
        formatter.write(f"\nWarning: {problem}.\n")
