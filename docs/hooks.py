"""MkDocs hooks: docstrings name their targets in Sphinx's roles, which Markdown would show as text."""

import re

ROLE = re.compile(r":(?:class|func|meth|attr|mod|data):<code>(?:~[\w.]*\.)?")


def on_page_content(html: str, **_: object) -> str:
    return ROLE.sub("<code>", html)
