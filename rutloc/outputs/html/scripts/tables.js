// Tables sort by any column. A long one gets a filter, and folds all but its first rows and
// those of the sites that change.
class SortableTable {
  static LONG = 12;
  static UNFOLDED = 20;
  static byName = new Intl.Collator("en", { numeric: true }).compare;

  constructor(table) {
    this.body = table.tBodies[0];
    this.heads = [...table.tHead.rows[0].cells];
    this.folded = true;
    let columns = 0;
    for (const head of this.heads) {
      const column = (columns += head.colSpan) - 1; // a bar has its figure to its right
      if (head.querySelector("div") || !head.textContent) continue;
      head.replaceChildren(element("button", "", ...head.childNodes));
      head.addEventListener("click", () => this.sort(head, column));
    }
    if (this.body.rows.length > SortableTable.LONG) this.addFilter(table.closest(".scroll") ?? table);
  }

  static nameOf(row) {
    return row.querySelector("bdi").textContent;
  }

  // Names go up and figures go down at the first click. A cell without a figure comes last.
  sort(head, column) {
    const was = head.getAttribute("aria-sort");
    const sign = (was ? was === "descending" : column === 0) ? 1 : -1;
    for (const each of this.heads) each.removeAttribute("aria-sort");
    head.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    const figureOf = (row) =>
      parseFloat(row.cells[column].firstChild?.textContent.replaceAll(",", "").replace("−", "-"));
    const keyed = [...this.body.rows].map((row) => [(column ? figureOf : SortableTable.nameOf)(row), row]);
    keyed.sort(([a], [b]) => (column ? isNaN(a) - isNaN(b) || sign * (a - b) : sign * SortableTable.byName(a, b)));
    this.body.append(...keyed.map(([, row]) => row));
    if (this.filter) this.update();
  }

  addFilter(around) {
    this.filter = Object.assign(element("input", ""), { type: "search", placeholder: "Find a site", ariaLabel: "Find a site" });
    this.count = Object.assign(element("span", "note"), { role: "status" });
    this.more = element("button", "more");
    around.before(element("p", "filter", this.filter, this.count));
    around.after(this.more);
    this.filter.addEventListener("input", () => this.update());
    this.more.addEventListener("click", () => {
      this.folded = !this.folded;
      this.update();
    });
    this.update();
  }

  update() {
    const plain = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase().trim();
    const wanted = plain(this.filter.value);
    let [found, spare] = [0, 0];
    for (const row of this.body.rows) {
      row.hidden = !plain(SortableTable.nameOf(row)).includes(wanted);
      const extra = !row.hidden && ++found > SortableTable.UNFOLDED && !row.matches(".changes");
      row.classList.toggle("folded", extra && this.folded);
      spare += extra;
    }
    this.count.textContent = wanted && `${found} of ${this.body.rows.length} sites`;
    this.more.hidden = !spare;
    this.more.textContent = this.folded ? `Show all ${found.toLocaleString("en")}` : "Show fewer";
  }
}

for (const table of document.querySelectorAll("table.sortable")) new SortableTable(table);
