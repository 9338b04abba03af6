"""Sphinx's settings, for `make docs`."""

from __future__ import annotations

from sphinx.application import Sphinx
from sphinx.environment import BuildEnvironment
from sphinx.util import logging

import pregel

project = "pregel"
release = pregel.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]

html_theme = "furo"
html_title = f"pregel {release}"
html_show_copyright = False
html_show_sourcelink = False
myst_heading_anchors = 3
smartquotes_action = "D"  # Dashes only: a quoted value must stay as it is typed.

default_role = "code"  # Docstrings quote code with single backticks, as Markdown does.
autodoc_default_options = {"members": True}
autodoc_member_order = "bysource"
autodoc_preserve_defaults = True
python_maximum_signature_line_length = 88
toc_object_entries_show_parents = "hide"


def _shown_already(app: Sphinx, what: str, name: str, item: object, *_: object) -> bool | None:
    """A subpackage exports its functions too, and `pregel.programs` has shown them."""
    module = app.env.current_document.autodoc_module
    return (module.startswith("pregel.programs.") and name in pregel.programs.__all__) or None


def _check_complete(app: Sphinx, environment: BuildEnvironment) -> None:
    shown = environment.domains.python_domain.objects
    for name in pregel.__all__:
        if f"pregel.{name}" not in shown:
            logging.getLogger(__name__).warning("The API reference lacks pregel.%s.", name)


def setup(app: Sphinx) -> None:
    app.connect("autodoc-skip-member", _shown_already)
    app.connect("env-check-consistency", _check_complete)
