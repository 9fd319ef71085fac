// Bring a drawn map to life. The user's text only ever reaches the page as text nodes.
function element(tag, className, ...children) {
  const made = Object.assign(document.createElement(tag), { className });
  made.append(...children);
  return made;
}

class PlanMap {
  constructor(figure) {
    this.figure = figure;
    this.data = JSON.parse(figure.dataset.map);
    this.pane = this.part(".map");
    this.marks = [...figure.querySelectorAll(".sheet > .site")].reverse();
    this.view = new View(() => this.moved());
    const shading = this.data.shadings[0] ?? { shades: [] };
    this.ground = new Ground(this.part(".ground"), this.view, shading);
    this.pointed = null;

    for (const title of figure.querySelectorAll("title")) title.remove(); // the card replaces them
    this.pane.tabIndex = 0;
    new ResizeObserver(() => this.makeRoom()).observe(this.pane);
    this.makeRoom();
    listen(this.pane, this.view, {
      point: (x, y, event) => this.pointAt(x, y, event.pointerType === "mouse" ? 12 : 20),
      leave: () => this.show(null),
      step: (by) => this.step(by),
    });
    for (const button of figure.querySelectorAll("[data-zoom]")) {
      button.addEventListener("click", () => this.view.zoomBy(Number(button.dataset.zoom)));
    }
    this.choices = [...figure.querySelectorAll(".shadings button")];
    this.choices.forEach((button, k) => button.addEventListener("click", () => this.shade(k)));
    const plan = figure.closest("[data-plan]")?.dataset.plan;
    const places = new Map(this.data.sites.map((each, k) => [each.site, k]));
    for (const named of document.querySelectorAll(plan ? `[data-plan="${plan}"] [data-site]` : "[data-site]")) {
      const site = places.get(named.dataset.site);
      if (site === undefined) continue;
      named.addEventListener("pointerenter", () => this.showSite(site));
      named.addEventListener("pointerleave", (event) => event.pointerType === "mouse" && this.show(null));
    }
  }

  part(selector) {
    return this.figure.querySelector(selector);
  }

  makeRoom() {
    this.roomAt = this.view.zoom;
    giveWay(this.data.sites, this.marks, this.view, [this.pane.clientWidth, this.pane.clientHeight]);
  }

  moved() {
    const { zoom, left, top } = this.view;
    if (zoom !== this.roomAt) this.makeRoom();
    for (const [name, value] of Object.entries({ x: left, y: top, width: zoom, height: zoom })) {
      this.part(".sheet").setAttribute(name, `${100 * value}%`);
    }
    this.part(".catchment").style.setProperty("--shrink", this.view.shrink);
    this.ground.moved();
    this.pane.classList.toggle("zoomed", zoom > 1);
    this.pane.classList.toggle("near", this.view.near);
    const span = this.data.span / zoom;
    const power = 10 ** Math.floor(Math.log10(span / 10));
    const length = power * [1, 2, 5, 10].find((each) => each * power >= span / 10.001);
    const ruler = this.part(".ruler");
    ruler.style.width = `${(100 * length) / span}%`;
    ruler.textContent = `${length.toLocaleString("en", { maximumSignificantDigits: 1 })} ${this.data.unit}`;
  }

  shade(chosen) {
    this.ground.shading = this.data.shadings[chosen];
    this.ground.draw();
    this.choices.forEach((button, k) => button.setAttribute("aria-pressed", k === chosen));
    this.figure.querySelectorAll(".shading").forEach((key, k) => (key.hidden = k !== chosen));
    this.figure.querySelectorAll(".picture").forEach((image, k) => image.toggleAttribute("hidden", k !== chosen));
  }

  // A site within `reach` pixels comes first, then a site that is not opened, then the zone.
  pointAt(x, y, reach) {
    const { sites, candidates } = this.data;
    const [across, down] = this.view.onSheet(x, y);
    const [width, height] = [this.pane.clientWidth, this.pane.clientHeight];
    const pixelsTo = (placeX, placeY) =>
      this.view.zoom * Math.hypot((placeX / 100 - across) * width, (placeY / 100 - down) * height);
    const nearest = (distances, most) => distances.indexOf(Math.min(most, ...distances));
    const { near } = this.view;
    const toEdge = (site) => pixelsTo(site.x, site.y) + (site.minor ? 6 : 0);
    const site = nearest(sites.map(toEdge), reach);
    if (site >= 0) return this.showSite(site);
    if (near || !this.part(".candidates.crowded")) {
      const found = nearest(candidates.map(([, ...place]) => pixelsTo(...place)), reach / 3);
      if (found >= 0) return this.show(`candidate ${found}`, [x, y], [candidates[found][0], "Site not opened"]);
    }
    const zone = this.ground.zoneAt(across, down);
    if (zone < 0) return this.show(null);
    const lines = this.data.shadings.map(({ name, values }) => `${name}: ${values[zone]}`);
    lines.unshift(`Zone ${this.data.zones[zone]}`, `Demand: ${this.data.demand[zone]}`);
    this.show(`zone ${zone}`, [x, y], lines, [[zone, "outlined"]]);
  }

  step(by) {
    const count = this.data.sites.length;
    if (!count) return;
    const site = ((this.site ?? (by > 0 ? -1 : 0)) + by + count) % count;
    const { x, y } = this.data.sites[site];
    this.view.put([x / 100, y / 100], 0.5, 0.5);
    this.showSite(site);
  }

  showSite(index) {
    const { name, lines, catchment, x, y } = this.data.sites[index];
    const bands = catchment.flatMap((zones, k) => {
      const count = `${zones.length.toLocaleString("en")} ${zones.length === 1 ? "zone sends" : "zones send"}`;
      const entry = element("span", "entry", element("i", `band${k}`), `${count} ${this.data.bands[k]}`);
      return zones.length ? [entry] : [];
    });
    const styled = catchment.flatMap((zones, k) => zones.map((zone) => [zone, `band${k}`]));
    this.site = index;
    const place = this.view.inWindow(x / 100, y / 100);
    this.show(`site ${index}`, place, [name, ...lines, ...bands], styled, this.marks[index]);
  }

  // The card goes to the corner farthest from `place`. With no `what`, nothing is pointed at.
  show(what, place, lines = [], styled = [], mark = null) {
    if (what === this.pointed) return;
    this.pointed = what;
    if (!mark) this.site = null;
    const card = this.part(".card");
    card.replaceChildren(...lines.map((line) => element("div", "", element("bdi", "", line))));
    if (what) card.className = `card ${place[0] < 0.5 ? "east" : "west"} ${place[1] < 0.5 ? "south" : "north"}`;
    this.ground.zones.draw(this.part(".catchment"), styled);
    this.part(".hull").setAttribute("d", mark ? this.data.sites[this.site].hull : "");
    this.part(".sheet > .pointed")?.classList.remove("pointed");
    mark?.classList.add("pointed");
    this.pane.classList.toggle("pointing", Boolean(mark));
  }
}

document.documentElement.classList.add("scripted");
for (const figure of document.querySelectorAll("[data-map]")) new PlanMap(figure);
