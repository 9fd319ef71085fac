// Which part of a map shows. Everything is drawn on one sheet, which is moved and stretched.
// Places are fractions: of the window, or of the sheet.
class View {
  static CLOSEST = 32;
  zoom = 1;
  left = 0;
  top = 0;

  constructor(onChange) {
    this.onChange = onChange;
  }

  // Whether every site has its full mark.
  get near() {
    return this.zoom >= 3;
  }

  // Dots grow more slowly than the map, so that zooming in parts them.
  get shrink() {
    return this.zoom ** -0.4;
  }

  onSheet(x, y) {
    return [(x - this.left) / this.zoom, (y - this.top) / this.zoom];
  }

  inWindow(x, y) {
    return [this.left + x * this.zoom, this.top + y * this.zoom];
  }

  // The place at x, y stays where it is.
  zoomBy(factor, x = 0.5, y = 0.5) {
    const place = this.onSheet(x, y);
    this.zoom = Math.min(Math.max(this.zoom * factor, 1), View.CLOSEST);
    this.put(place, x, y);
  }

  put(place, x, y) {
    const [nowX, nowY] = this.inWindow(...place);
    this.panBy(x - nowX, y - nowY);
  }

  panBy(x, y) {
    const kept = (edge) => Math.min(Math.max(edge, 1 - this.zoom), 0);
    this.left = kept(this.left + x);
    this.top = kept(this.top + y);
    this.onChange();
  }

  reset() {
    this.zoomBy(0);
  }
}
