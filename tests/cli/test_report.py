import json
from html.parser import HTMLParser

from tests.graphs import generate


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.attributes, self.text = set(), set(), ""
        self.feed(path.read_text())

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.attributes |= dict(attributes).keys()

    def handle_data(self, data):
        self.text += data + "\n"


def test_the_page_shows_the_build_and_keeps_names_as_text(command, tmp_path):
    graph, index, page = tmp_path / "<img src=x onerror=y>.csv", tmp_path / "index", tmp_path / "page.html"
    rows = [f"<script>{u},<script>{v},{w}" for u, v, w in generate("complete", 40).rows()]
    graph.write_text("\n".join(["src,dst,weight", *rows]))
    command("build", graph, index)
    assert command("report", index, page).status == 0
    assert "Not measured yet" in Page(page).text

    command("verify", graph, index)
    command("report", index, page, "--overwrite")
    seen, manifest = Page(page), json.loads((index / "manifest.json").read_text())
    assert not seen.tags & {"script", "img", "link"}
    assert not seen.attributes & {"src", "href", "onerror"}
    mean = json.loads((index / "measured.json").read_text())["distribution"]["all"]["mean"]
    names = [step["name"] for step in manifest["rounds"] + manifest["progress"]]
    for text in (
        graph.name,
        manifest["stretch"]["witness"]["src"],
        f"\n{manifest['edges']}\n",
        f"{mean:.3f}",
        *names,
    ):
        assert text in seen.text

    for target in (graph, index / "page.html"):
        assert command("report", index, target, "--overwrite").status == 2
