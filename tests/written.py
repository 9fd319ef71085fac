"""Read back what `--out` wrote."""

import csv
from html.parser import HTMLParser


def rows(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def contents(folder):
    """Every file under the folder, hidden ones too."""
    return {
        each.relative_to(folder): each.read_bytes() for each in folder.rglob("*") if each.is_file()
    }


class Page(HTMLParser):
    """The folder's report: the `text` that a reader sees, and its `elements` with attributes."""

    def __init__(self, folder):
        super().__init__()
        self.elements, self._pieces = [], []
        self.feed((folder / "report.html").read_text(encoding="utf-8"))
        self.text = " ".join("".join(self._pieces).split())

    def handle_starttag(self, tag, attributes):
        self.elements.append((tag, dict(attributes)))

    def handle_data(self, data):
        if self.lasttag not in ("style", "script"):
            self._pieces.append(data)

    def having(self, style):
        return [each for _, each in self.elements if style in each.get("class", "").split()]
