"""What the HTML pages share: templates that escape users' text, `head.html`, and the look in `common.css`."""

from collections.abc import Callable
from typing import Any

import jinja2

from mil1553.errors import counted
from mil1553.util.times import duration_text


def template_at(path: str, **filters: Callable[..., Any]) -> jinja2.Template:
    """The template at this path in the package, with these filters as well as the common ones."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("mil1553", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"n": "{:,}".format, "time": duration_text, "counted": counted, **filters}
    return environment.get_template(path)
