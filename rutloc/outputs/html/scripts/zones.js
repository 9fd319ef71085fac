// The zones of a map. The page draws them in a few joined paths, in which each begins with an M.
class Zones {
  constructor(layer) {
    this.blank = layer.firstElementChild;
    this.shapes = [...layer.children].flatMap((path) => {
      const size = Number(path.style.getPropertyValue("--size"));
      return path.getAttribute("d").split(/(?=M)/).map((data) => ({ data, size }));
    });
  }

  // Fill a layer with these pairs of a zone and its CSS class.
  draw(layer, styled) {
    const looks = new Map();
    for (const [zone, style] of styled.sort((a, b) => a[0] - b[0])) {
      const { data, size } = this.shapes[zone];
      const look = `${style} ${size}`;
      if (!looks.has(look)) looks.set(look, { style, size, data: "" });
      looks.get(look).data += data;
    }
    const paths = [...looks.values()].map(({ style, size, data }) => {
      const path = this.blank.cloneNode();
      path.setAttribute("class", `zones ${size ? "dots" : "areas"} ${style}`);
      path.setAttribute("d", data);
      path.style.setProperty("--size", size);
      return path;
    });
    layer.replaceChildren(...paths);
  }

  meets(zone, [x0, y0, x1, y1]) {
    const shape = this.shapes[zone];
    const [left, top, right, bottom] = (shape.box ??= Zones.boxOf(shape.data));
    const { size } = shape;
    return left - size <= x1 && right + size >= x0 && top - size <= y1 && bottom + size >= y0;
  }

  // The topmost zone at this place of the drawing, or -1. Dots are drawn at `shrink` of their size.
  at(x, y, shrink) {
    this.pen ??= document.createElement("canvas").getContext("2d");
    return this.shapes.findLastIndex((shape, zone) => {
      if (!this.meets(zone, [x, y, x, y])) return false;
      const [left, top] = shape.box;
      if (shape.size) return Math.hypot(x - left, y - top) <= (shape.size * shrink) / 2;
      return this.pen.isPointInPath(new Path2D(shape.data), x, y, "evenodd");
    });
  }

  // Each ring starts from the start of the last, and each corner from the one before.
  static boxOf(data) {
    const box = [Infinity, Infinity, -Infinity, -Infinity];
    const start = [0, 0];
    for (const ring of data.split("m")) {
      const steps = ring.match(/-?\d+/g).map(Number);
      const pen = [...start];
      steps.forEach((step, k) => {
        const axis = k % 2;
        pen[axis] += step;
        if (k < 2) start[axis] = pen[axis];
        box[axis] = Math.min(box[axis], pen[axis]);
        box[axis + 2] = Math.max(box[axis + 2], pen[axis]);
      });
    }
    return box;
  }
}
