// The map: a picture of the area with symbols on it. Drag to pan; pinch or use the buttons to zoom.
import { length, metresPerDegree, roundLength, wrap } from "./geo.js";

const SHAPES = {
  pending: "M-6 0a6 6 0 1 0 12 0a6 6 0 1 0-12 0",
  collected: "M-5-5h10v10h-10z",
  inaccessible: "M-7-4l3-3l4 4l4-4l3 3l-4 4l4 4l-3 3l-4-4l-4 4l-3-3l4-4z",
  reserve: "M-4-4h8v8h-8z",
  core: "M-3 0a3 3 0 1 0 6 0a3 3 0 1 0-6 0",
  offer: "M0-8l8 8l-8 8l-8-8z",
};

function element(tag, attributes, text) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.textContent = text ?? "";
  return made;
}

export class SiteMap {
  // onTap gets the [longitude, latitude] that was tapped, and the nearest symbol within reach.
  constructor(svg, corners, onTap) {
    Object.assign(this, { svg, corners, onTap, symbols: [], fingers: new Map() });
    this.origin = [(corners[0] + corners[2]) / 2, (corners[1] + corners[3]) / 2];
    this.perDegree = metresPerDegree(this.origin[1]);
    this.pictures = [this.picture({ name: "base-map.png", corners })];
    this.backdrop = element("g", {});
    this.lines = element("g", { id: "lines" });
    this.overlay = element("g", {});
    svg.replaceChildren(this.backdrop, this.lines, this.overlay);
    svg.onpointerdown = (event) => this.press(event);
    svg.onpointermove = (event) => this.drag(event);
    svg.onpointerup = svg.onpointercancel = (event) => this.release(event);
    new ResizeObserver(() => this.draw()).observe(svg);
    this.showAll();
  }

  picture({ name, corners }) {
    return { corners, image: element("image", { href: name, preserveAspectRatio: "none" }) };
  }

  // Close-ups, and lines. The lines are laid out once, in metres, and move with the map.
  setGround({ close_ups, ways, edges, points }) {
    this.pictures = [this.pictures[0], ...close_ups.map((closeUp) => this.picture(closeUp))];
    const path = (lines) => lines.map((line) => `M${line.map((at) => this.toMetres(at)).join(" ")}`).join("");
    this.lines.replaceChildren(
      element("path", { class: "edges", d: path(edges) }),
      element("path", { class: "casing", d: path(ways) }),
      element("path", { class: "ways", d: path(ways) }),
      element("path", { class: "landmarks", d: path(points.map((at) => [at, at])) }),
    );
  }

  toMetres([lon, lat]) {
    return [wrap(lon - this.origin[0]) * this.perDegree[0], (this.origin[1] - lat) * this.perDegree[1]];
  }

  toScreen(lonlat) {
    const half = [this.svg.clientWidth / 2, this.svg.clientHeight / 2];
    return this.toMetres(lonlat).map((metres, axis) => half[axis] + (metres - this.centre[axis]) * this.scale);
  }

  toDegrees([x, y]) {
    const east = this.centre[0] + (x - this.svg.clientWidth / 2) / this.scale;
    const south = this.centre[1] + (y - this.svg.clientHeight / 2) / this.scale;
    return [wrap(this.origin[0] + east / this.perDegree[0]), this.origin[1] - south / this.perDegree[1]];
  }

  show(places, margin = 45) {
    const points = places.map((place) => this.toMetres(place));
    const spans = [0, 1].map((axis) => points.map((point) => point[axis])).map((values) => [Math.min(...values), Math.max(...values)]);
    const room = [this.svg.clientWidth - 2 * margin - 40, this.svg.clientHeight - 2 * margin];
    this.centre = spans.map(([low, high]) => (low + high) / 2);
    this.scale = Math.min(...spans.map(([low, high], axis) => Math.max(room[axis], 40) / Math.max(high - low, 50)));
    this.centre[0] += 22 / this.scale; // clear of the buttons
    this.draw();
  }

  showAll() {
    this.show([this.corners.slice(0, 2), this.corners.slice(2)], 10);
  }

  // Pans, if need be, so that a place is on the screen.
  reveal(place) {
    const [x, y] = this.toScreen(place);
    if (x < 10 || y < 10 || x > this.svg.clientWidth - 55 || y > this.svg.clientHeight - 10) this.centre = this.toMetres(place);
  }

  centreOn(place) {
    this.centre = this.toMetres(place);
    this.scale = Math.max(this.scale, 0.5); // near enough to walk by
    this.draw();
  }

  zoom(factor) {
    this.scale = Math.min(20, Math.max(1e-4, this.scale * factor));
    this.draw();
  }

  press(event) {
    this.svg.setPointerCapture(event.pointerId);
    this.travelled = this.fingers.size ? Infinity : 0;
    this.fingers.set(event.pointerId, [event.clientX, event.clientY]);
  }

  drag(event) {
    const before = this.fingers.get(event.pointerId);
    if (!before) return;
    const now = [event.clientX, event.clientY];
    const other = [...this.fingers].find(([id]) => id !== event.pointerId)?.[1];
    const apart = (point) => Math.hypot(point[0] - other[0], point[1] - other[1]) || 1;
    this.fingers.set(event.pointerId, now);
    this.travelled += Math.hypot(now[0] - before[0], now[1] - before[1]);
    if (!other) this.centre = this.centre.map((metres, axis) => metres - (now[axis] - before[axis]) / this.scale);
    this.zoom(other ? apart(now) / apart(before) : 1);
  }

  release(event) {
    this.fingers.delete(event.pointerId);
    if (this.travelled > 8 || event.type === "pointercancel") return;
    const frame = this.svg.getBoundingClientRect();
    const spot = [event.clientX - frame.left, event.clientY - frame.top];
    const gap = (symbol) => Math.hypot(...this.toScreen(symbol.at).map((pixel, axis) => pixel - spot[axis]));
    const [nearest] = this.symbols.filter((symbol) => symbol.site && gap(symbol) < 24).sort((a, b) => gap(a) - gap(b));
    this.onTap(this.toDegrees(spot), nearest);
  }

  // Each symbol has at and kind, and may have label, site and selected.
  draw(symbols = this.symbols) {
    this.symbols = symbols;
    this.drawGround();
    const visible = symbols.map((symbol) => [symbol, this.toScreen(symbol.at)])
      .filter(([, [px, py]]) => px > -20 && py > -20 && px < this.svg.clientWidth + 20 && py < this.svg.clientHeight + 20);
    this.overlay.replaceChildren(...visible.map(([symbol, at]) => this.symbol(symbol, at, visible.length <= 24)), this.scaleBar());
  }

  drawGround() {
    const shown = this.pictures.filter(({ corners: [west, south, east, north], image }, index) => {
      const [x, y] = this.toScreen([west, north]);
      const [right, bottom] = this.toScreen([east, south]);
      for (const [name, value] of Object.entries({ x, y, width: right - x, height: bottom - y })) image.setAttribute(name, value);
      const isOnScreen = right > 0 && bottom > 0 && x < this.svg.clientWidth && y < this.svg.clientHeight;
      return index === 0 || (isOnScreen && right - x > 60);
    }).map(({ image }) => image);
    const isTheSame = shown.length === this.backdrop.children.length && shown.every((image) => image.parentNode);
    if (!isTheSame) this.backdrop.replaceChildren(...shown);
    this.lines.setAttribute("transform", `translate(${this.toScreen(this.origin)}) scale(${this.scale})`);
  }

  symbol({ kind, label, selected }, [x, y], roomy) {
    const group = element("g", { transform: `translate(${x} ${y})`, class: kind });
    if (selected || kind === "you") group.append(element("circle", { r: 12, fill: "none", stroke: "currentColor", "stroke-width": 2.5 }));
    group.append(element("path", { d: SHAPES[kind] ?? SHAPES.pending, stroke: "#fff", "stroke-width": 1.2 }));
    if (label && (roomy || selected || kind === "offer")) group.append(element("text", { x: selected ? 15 : 10, y: -5 }, label));
    return group;
  }

  scaleBar() {
    const metres = roundLength(90 / this.scale);
    const bar = element("g", { transform: `translate(8 ${this.svg.clientHeight - 8})` });
    bar.append(element("path", { d: `M0 0h${metres * this.scale}`, stroke: "#000", "stroke-width": 3 }));
    bar.append(element("text", { y: -6 }, `${length(metres).replace(".0", "")} · north is up`));
    return bar;
  }
}
