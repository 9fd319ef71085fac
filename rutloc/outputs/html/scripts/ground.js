// The coloured zones, on a layer of their own. Thousands are slow to paint, so while the view
// moves their picture is only stretched, and once it rests those in sight are drawn again.
class Ground {
  static MANY = 2000;
  static REST = 150; // milliseconds

  constructor(layer, view, shading) {
    Object.assign(this, { layer, view, shading });
    this.zones = new Zones(layer);
    this.width = layer.viewBox.baseVal.width;
    this.height = layer.viewBox.baseVal.height;
    this.drawn = { ...view };
    this.many = this.zones.shapes.length > Ground.MANY;
  }

  moved() {
    if (!this.many) return this.draw();
    const { zoom, left, top } = this.view;
    const scale = zoom / this.drawn.zoom;
    const [x, y] = [left - this.drawn.left * scale, top - this.drawn.top * scale];
    this.layer.style.transform = `translate(${100 * x}%, ${100 * y}%) scale(${scale})`;
    clearTimeout(this.timer);
    this.timer = setTimeout(() => this.draw(), Ground.REST);
  }

  draw() {
    const [across, down] = this.view.onSheet(0, 0);
    const [x, y] = [across * this.width, down * this.height];
    const [width, height] = [this.width / this.view.zoom, this.height / this.view.zoom];
    const inSight = ([zone]) => this.zones.meets(zone, [x, y, x + width, y + height]);
    const styled = this.shading.shades.map((shade, zone) => [zone, this.shading.styles[shade]]);
    this.zones.draw(this.layer, this.many ? styled.filter(inSight) : styled);
    this.layer.setAttribute("viewBox", `${x} ${y} ${width} ${height}`);
    this.layer.style.transform = "";
    this.layer.style.setProperty("--shrink", this.view.shrink);
    this.layer.classList.toggle("edged", this.view.near);
    this.drawn = { ...this.view };
  }

  zoneAt(across, down) {
    return this.zones.at(across * this.width, down * this.height, this.view.shrink);
  }
}
