"""The source explains a field in a comment on its line. This shows that comment in the reference."""

from typing import Any

from griffe import Attribute, Docstring, Extension


class FieldComments(Extension):
    def on_attribute_instance(self, *, attr: Attribute, **_: Any) -> None:
        if not attr.docstring and (comment := attr.source.partition("\n")[0].partition("  # ")[2]):
            attr.docstring = Docstring(comment, parent=attr)
