// The report's map that pans and zooms. Users' text only ever becomes textContent.
(() => {
  const root = document.getElementById("explorer");
  const data = JSON.parse(root.querySelector("script").textContent);
  const svg = root.querySelector("svg");
  const choice = root.querySelector("select");
  const [fullWidth, fullHeight] = data.size;
  const MOST_ZOOM = 400;
  const MOST_NAMES = 90; // in sight at once
  const DRAG = 4; // pixels, beyond which a press is no click
  const view = { x: fullWidth / 2, y: fullHeight / 2, zoom: 1 };

  function add(parent, tag, attributes = {}, text = "") {
    const element = document.createElementNS(parent.namespaceURI, tag);
    for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
    element.textContent = text;
    return parent.appendChild(element);
  }

  function metresPerPixel() {
    const box = svg.getBoundingClientRect();
    return Math.max(fullWidth / box.width, fullHeight / box.height) / view.zoom;
  }

  function draw() {
    const box = svg.getBoundingClientRect();
    if (!box.width) return;
    const scale = metresPerPixel();
    view.x = Math.min(Math.max(view.x, 0), fullWidth);
    view.y = Math.min(Math.max(view.y, 0), fullHeight);
    const width = box.width * scale;
    const height = box.height * scale;
    svg.setAttribute("viewBox", [view.x - width / 2, view.y - height / 2, width, height].join(" "));
    let inSight = 0; // of this group and of those above it
    for (const group of data.groups) {
      group.xy.forEach(([x, y], number) => {
        group.points[number].setAttribute("transform", `translate(${x} ${y}) scale(${scale})`);
        if (Math.abs(x - view.x) < width / 2 && Math.abs(y - view.y) < height / 2) inSight += 1;
      });
      group.element.classList.toggle("crowded", inSight > MOST_NAMES);
    }
    drawScale(scale);
  }

  function drawScale(scale) {
    // Each unit is its symbol, and how many of it make a metre.
    const [near, far] = data.units;
    const [symbol, perMetre] = 140 * scale * far[1] >= 1 ? far : near;
    const most = 140 * scale * perMetre;
    const power = 10 ** Math.floor(Math.log10(most));
    const number = power * [5, 2, 1].find((step) => step * power <= most);
    const bar = root.querySelector(".scale");
    bar.style.width = `${number / perMetre / scale}px`;
    bar.textContent = `${Number(number.toPrecision(1))} ${symbol}`;
  }

  // The ground under the pointer, given in pixels from the middle, stays where it is.
  function zoomBy(factor, right = 0, down = 0) {
    const before = metresPerPixel();
    view.zoom = Math.min(Math.max(view.zoom * factor, 1), MOST_ZOOM);
    const change = before - metresPerPixel();
    view.x += right * change;
    view.y += down * change;
    if (view.zoom === 1) Object.assign(view, { x: fullWidth / 2, y: fullHeight / 2 });
    draw();
  }

  function panBy(right, down) {
    view.x += right * metresPerPixel();
    view.y += down * metresPerPixel();
    draw();
  }

  function showLayer() {
    const layer = data.layers[choice.selectedIndex];
    picture.setAttribute("href", layer.image);
    const legend = root.querySelector(".legend");
    legend.replaceChildren();
    if (layer.ramp) {
      const { unit, ends } = layer.ramp;
      const key = add(legend, "span", {}, unit ? `${unit}: ${ends[0]}` : ends[0]);
      add(key, "i", { class: "ramp" }).style.background = `linear-gradient(to right, ${layer.ramp.colours})`;
      key.append(ends[1]);
    }
    for (const [name, colour] of layer.keys) {
      const key = add(legend, "span");
      add(key, "i").style.background = colour;
      key.append(name);
    }
    for (const group of data.groups) {
      const key = add(legend, "span");
      add(key, "i", { class: `dot ${group.style}` });
      key.append(group.label);
    }
  }

  function showDetails(element, group, row) {
    svg.querySelector(".chosen")?.classList.remove("chosen");
    element.classList.add("chosen");
    const list = root.querySelector("dl");
    list.replaceChildren();
    group.header.forEach((name, column) => {
      const item = add(list, "div");
      add(item, "dt", {}, name);
      add(item, "dd", {}, row[column]);
    });
  }

  function addPoint(group, row) {
    const attributes = { class: `point ${group.style}`, tabindex: 0, role: "button", "aria-label": row[0] };
    const element = add(group.element, "g", attributes);
    add(element, "circle", { r: 5 });
    add(element, "text", { x: 7, y: -5 }, row[0]);
    element.addEventListener("click", () => wasDragged || showDetails(element, group, row));
    element.addEventListener("keydown", (event) => event.key === "Enter" && showDetails(element, group, row));
    return element;
  }

  const [x, y, width, height] = data.picture;
  const picture = add(svg, "image", { x, y, width, height, preserveAspectRatio: "none" });
  for (const line of data.lines) add(svg, "polyline", { points: line.join(" ") });
  for (const group of [...data.groups].reverse()) {
    group.element = add(svg, "g");
    group.points = group.rows.map((row) => addPoint(group, row));
  }
  for (const layer of data.layers) add(choice, "option", {}, layer.title);
  choice.selectedIndex = data.first;
  choice.addEventListener("change", showLayer);

  let pressed = null;
  let wasDragged = false;
  svg.addEventListener("pointerdown", (event) => {
    pressed = event;
    wasDragged = false;
  });
  addEventListener("pointermove", (event) => {
    if (event.pointerId !== pressed?.pointerId) return;
    const right = pressed.clientX - event.clientX;
    const down = pressed.clientY - event.clientY;
    if (!wasDragged && Math.hypot(right, down) < DRAG) return;
    wasDragged = true;
    pressed = event;
    panBy(right, down);
  });
  for (const end of ["pointerup", "pointercancel"]) addEventListener(end, () => (pressed = null));
  // Until the map is clicked, the wheel scrolls the page past it.
  svg.addEventListener("wheel", (event) => {
    if (!event.ctrlKey && !svg.contains(document.activeElement)) return;
    event.preventDefault();
    const box = svg.getBoundingClientRect();
    const right = event.clientX - box.x - box.width / 2;
    const down = event.clientY - box.y - box.height / 2;
    zoomBy(event.deltaY < 0 ? 1.3 : 1 / 1.3, right, down);
  }, { passive: false });
  svg.addEventListener("keydown", (event) => {
    const step = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] }[event.key];
    if (!step) return;
    event.preventDefault();
    panBy(60 * step[0], 60 * step[1]);
  });
  for (const button of root.querySelectorAll("button")) {
    button.addEventListener("click", () => zoomBy(Number(button.dataset.zoom)));
  }

  root.hidden = false;
  showLayer();
  new ResizeObserver(draw).observe(svg);
})();
