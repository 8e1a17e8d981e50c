"""The manual as a site: make docs."""

import re
import sys
from importlib import metadata
from pathlib import Path

from docutils import nodes
from docutils.utils.math.latex2mathml import tex2mathml

sys.path.insert(0, str(Path(__file__).parent))

import generated

project, release = "abpce", metadata.version("abpce")
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
myst_enable_extensions = ["colon_fence", "dollarmath"]
myst_heading_anchors = 3
smartquotes = False  # quoted values are copied into code
default_role = "literal"
autodoc_typehints, autodoc_member_order = "none", "bysource"
napoleon_use_ivar, napoleon_use_param, napoleon_use_rtype = True, False, False
python_maximum_signature_line_length = 80
html_theme, html_title = "furo", f"abpce {release}"
html_show_copyright = html_show_sourcelink = False
html_static_path, html_css_files = ["manual.css"], ["manual.css"]
html_math_renderer = "mathml"  # which needs no script from another host

# Pages that a reader of the source expects at its top.
FROM_THE_TOP = {
    "index": "README.md",
    "changelog": "CHANGELOG.md",
    "contributing": "CONTRIBUTING.md",
}


def as_for_the_site(app, name, source):
    text = source[0]
    if name in FROM_THE_TOP:
        top = (Path(app.srcdir).parent / FROM_THE_TOP[name]).read_text(encoding="utf-8")
        text = top.replace("](docs/", "](") + "\n" + text
    for page, file in FROM_THE_TOP.items():
        text = re.sub(rf"\]\((\.\./)?{file}", f"]({page}.md", text)
    text = re.sub(
        r'^```(\w+) title="(.+)"$', r"```{code-block} \1\n:caption: \2\n", text, flags=re.M
    )
    source[0] = re.sub(r"<!-- generated: (\w+) -->", lambda m: getattr(generated, m[1])(), text)


def as_mathml(writer, node):
    is_block = isinstance(node, nodes.math_block)
    markup = tex2mathml(node.astext(), as_block=is_block)
    writer.body.append(f'<div class="equation">{markup}</div>' if is_block else markup)
    raise nodes.SkipNode


def setup(app):
    app.connect("source-read", as_for_the_site)
    app.add_html_math_renderer("mathml", (as_mathml, None), (as_mathml, None))
