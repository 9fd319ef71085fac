// Marks give way to each other. The sites come in order of importance, and one that would cover
// an earlier mark is drawn small, until the map is zoomed in far enough to part them.
function giveWay(sites, marks, view, [width, height]) {
  const changing = sites.filter((site) => !site.background).length;
  // Many marks stand further apart, so that the zones show between them.
  const room = view.near || changing <= 30 ? 21 : changing <= 100 ? 36 : 56;
  const taken = new Map();
  sites.forEach((site, k) => {
    const [x, y] = [(site.x * width * view.zoom) / 100 / room, (site.y * height * view.zoom) / 100 / room];
    const squares = [-1, 0, 1].flatMap((i) => [-1, 0, 1].map((j) => `${Math.floor(x) + i} ${Math.floor(y) + j}`));
    const covers = (square) => taken.get(square)?.some(([a, b]) => Math.max(Math.abs(a - x), Math.abs(b - y)) < 1);
    site.minor = (site.background && !view.near) || (view.zoom < View.CLOSEST && squares.some(covers));
    if (!site.minor) taken.set(squares[4], [...(taken.get(squares[4]) ?? []), [x, y]]);
    marks[k].classList.toggle("minor", site.minor);
  });
}
