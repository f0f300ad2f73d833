"""The templates, with everything escaped unless it is markup that we made."""

from jinja2 import Environment, PackageLoader, StrictUndefined

from floodcore.exports import words
from floodcore.views.svg import scene_svg

_templates = Environment(
    loader=PackageLoader("floodcore.documents"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_templates.globals |= {"words": words, "scene_svg": scene_svg}


def render(template: str, **values: object) -> str:
    return _templates.get_template(template).render(values)
