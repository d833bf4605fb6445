// The network: thresholds, one chosen variable with its neighbours, zooming, and saving.
const svg = byId("network");
const circles = [...byId("circles").children], texts = [...byId("texts").children];
const box = svg.viewBox.baseVal, middle = [box.x + box.width / 2, box.y + box.height / 2];
const strengthOf = (edge) => Math.abs(data.rows[edge][WEIGHT]);
const weakestFirst = [...allEdges].sort((a, b) => strengthOf(a) - strengthOf(b));
const view = { zoom: 1, centre: middle, chosen: null, shown: [], near: new Set() };
const DRAGGED = 4, REACH = 24; // pixels: to count as a drag, and from a variable to choose it
const LEGEND = 92, KEY_LINE = 18; // heights in a saved picture: of its legend, and of a line of its key

const placed = (vertex) =>
  data.points[vertex].map((at, axis) => middle[axis] + (at - view.centre[axis]) * view.zoom);
const touches = (edge) => data.ends[edge].includes(view.chosen);

function lineOf(edge) {
  const [stroke, width, opacity, , dashes] = data.pens[edge], row = data.rows[edge];
  const faded = view.chosen === null ? opacity : touches(edge) ? Math.max(opacity, 0.7) : 0.06;
  const line = document.createElementNS(svg.namespaceURI, "path");
  const title = line.appendChild(document.createElementNS(svg.namespaceURI, "title"));
  title.textContent = `${row[0]} – ${row[1]}: ${estimate(row[WEIGHT])}, ${row[EVIDENCE]}`;
  if (dashes) line.setAttribute("stroke-dasharray", dashes);
  return setAll(line, { stroke, "stroke-width": width, opacity: faded });
}

function position() {
  const points = data.points.map((_, vertex) => placed(vertex));
  const isInside = ([x, y]) =>
    Math.abs(x - middle[0]) < box.width / 2 && Math.abs(y - middle[1]) < box.height / 2;
  const hasRoom = points.filter(isInside).length <= data.mostLabelled;
  [...byId("lines").children].forEach((line, index) => {
    const edge = view.shown[index], [, , , bend] = data.pens[edge];
    const [[x1, y1], [x2, y2]] = data.ends[edge].map((vertex) => points[vertex]);
    const control = [(x1 + x2) / 2 - 2 * bend * (y2 - y1), (y1 + y2) / 2 + 2 * bend * (x2 - x1)];
    line.setAttribute("d", `M${x1},${y1}Q${control} ${x2},${y2}`);
  });
  points.forEach(([x, y], vertex) => {
    const isNear = view.near.has(vertex), opacity = isNear || view.chosen === null ? 1 : 0.25;
    setAll(circles[vertex], { cx: x, cy: y, opacity, "stroke-width": vertex === view.chosen ? 3 : 1 });
    setAll(texts[vertex], { x, y, opacity, display: hasRoom || isNear ? "inline" : "none" });
  });
  svg.classList.toggle("zoomed", view.zoom > 1);
}

function describeChosen() {
  if (view.chosen === null) {
    const hint = "Click a variable, or find it by name, to see its neighbours.";
    return [setAll(element("p", hint), { class: "note" })];
  }
  const rows = view.shown.filter(touches).reverse().map((edge) => {
    const other = data.ends[edge].find((vertex) => vertex !== view.chosen), row = data.rows[edge];
    const name = plainButton(data.labels[other], () => choose(other));
    const weight = [estimate(row[WEIGHT]), ` (${estimate(row[LOWER])} to ${estimate(row[UPPER])})`];
    return tableRow([name, weight.join(""), `${estimate(row[PROBABILITY])} ${row[EVIDENCE]}`]);
  });
  const header = element("tr", ...["Neighbour", "Weight (95% interval)", "Probability"].map((t) => element("th", t)));
  const measures = data.measures.map((name, k) => element("div", `${name}: ${data.central[view.chosen][k]}`));
  return [
    element("h3", element("bdi", data.labels[view.chosen])),
    setAll(element("div", ...measures), { class: "note" }),
    rows.length ? element("table", header, ...rows) : element("p", "No edge passes the thresholds."),
  ];
}

function draw() {
  const [probability, strength] = ["probability", "strength"].map((name) => {
    byId(`${name}-value`).value = byId(name).valueAsNumber.toFixed(2);
    return byId(name).valueAsNumber;
  });
  const passes = (row) => row[PROBABILITY] > probability && Math.abs(row[WEIGHT]) >= strength;
  view.shown = weakestFirst.filter((edge) => passes(data.rows[edge]));
  view.near = new Set([view.chosen, ...view.shown.filter(touches).flatMap((edge) => data.ends[edge])]);
  const lines = document.createDocumentFragment();
  for (const edge of view.shown) lines.append(lineOf(edge));
  byId("lines").replaceChildren(lines);
  byId("drawn").textContent =
    `${counted(view.shown.length)} ${view.shown.length === 1 ? "edge" : "edges"} with a probability above ${probability}` +
    (strength ? ` and a weight of size from ${strength}.` : ".");
  byId("chosen").replaceChildren(...describeChosen());
  position();
}

function choose(vertex) {
  view.chosen = vertex;
  if (vertex !== null && view.zoom > 1) view.centre = data.points[vertex];
  draw();
}

function find() {
  const typed = byId("find").value, text = folded(typed), names = data.labels.map(folded);
  const places = [data.labels.indexOf(typed), names.indexOf(text), names.findIndex((n) => n.includes(text))];
  choose(text ? places.find((place) => place >= 0) ?? null : null);
  if (text && view.chosen === null) byId("chosen").replaceChildren(element("p", "No variable has that name."));
}

function zoomBy(factor) {
  view.zoom = Math.min(Math.max(view.zoom * factor, 1), 64);
  if (view.zoom === 1) view.centre = middle;
  else if (view.chosen !== null) view.centre = data.points[view.chosen];
  position();
}

function nearestTo(event) {
  const screen = svg.getScreenCTM();
  const at = new DOMPoint(event.clientX, event.clientY).matrixTransform(screen.inverse());
  const gaps = data.points.map((_, vertex) => Math.hypot(placed(vertex)[0] - at.x, placed(vertex)[1] - at.y));
  const least = Math.min(...gaps), named = texts.indexOf(event.target);
  return named >= 0 ? named : least * screen.a <= REACH ? gaps.indexOf(least) : null;
}

// Returns the legend and these lines of the key to cut labels, in a strip below a part of the network.
function legend(seen, height, lines) {
  const part = (tag, attributes, text = "") =>
    Object.assign(setAll(document.createElementNS(svg.namespaceURI, tag), attributes), { textContent: text });
  const strip = part("g", { id: "legend", "font-size": 16, "text-anchor": "start" }), top = seen.y + seen.height;
  const write = (down, text, size = 16) => strip.append(part("text", { x: seen.x + 20, y: top + down, "font-size": size }, text));
  strip.append(part("rect", { x: seen.x, y: top, width: seen.width, height, fill: "#fff" }));
  document.querySelectorAll(".key").forEach((key, place) => {
    const pen = getComputedStyle(key.firstChild), x = seen.x + 20 + 150 * place, y = top + 20;
    const dashes = { dashed: "7 5", dotted: "2 4" }[pen.borderTopStyle] ?? "none";
    const stroke = { stroke: pen.borderTopColor, "stroke-width": parseFloat(pen.borderTopWidth), "stroke-dasharray": dashes };
    strip.append(part("path", { d: `M${x} ${y}h32`, ...stroke }), part("text", { x: x + 40, y: y + 5 }, key.textContent));
  });
  write(52, byId("drawn").textContent);
  write(74, byId("meaning").textContent);
  lines.forEach((line, place) => write(LEGEND + 8 + KEY_LINE * place, line, 14));
  return strip;
}

// Returns the part of the drawing that is on the screen. A zoomed one spills over its box.
function seenPart() {
  if (view.zoom === 1) return box;
  const frame = svg.getBoundingClientRect(), screen = svg.getScreenCTM();
  const corner = new DOMPoint(frame.left, frame.top).matrixTransform(screen.inverse());
  return { x: corner.x, y: corner.y, width: frame.width / screen.a, height: frame.height / screen.d };
}

function save() {
  const lines = data.key.filter((_, vertex) => texts[vertex].getAttribute("display") !== "none").flat();
  const seen = seenPart(), below = LEGEND + KEY_LINE * lines.length;
  const height = seen.height + below, viewBox = `${seen.x} ${seen.y} ${seen.width} ${height}`;
  const copy = setAll(svg.cloneNode(true), { width: seen.width, height, viewBox });
  // Most converters ignore paint-order, and would paint the white outline over the letters.
  const labels = copy.querySelector("#texts");
  if (labels.hasAttribute("stroke")) labels.before(setAll(labels.cloneNode(true), { id: "outlines" }));
  for (const name of ["stroke", "stroke-width", "paint-order"]) labels.removeAttribute(name);
  copy.append(legend(seen, below, lines));
  const file = new Blob([new XMLSerializer().serializeToString(copy)], { type: "image/svg+xml" });
  setAll(element("a"), { href: URL.createObjectURL(file), download: "network.svg" }).click();
}

let press = null;
const travel = (event) => [event.clientX - press.x, event.clientY - press.y];
svg.addEventListener("pointerdown", (event) => {
  press = { x: event.clientX, y: event.clientY, centre: view.centre };
});
svg.addEventListener("pointermove", (event) => {
  if (!press || !event.buttons || view.zoom === 1) return;
  const scale = svg.getScreenCTM().a * view.zoom;
  view.centre = travel(event).map((moved, axis) => press.centre[axis] - moved / scale);
  position();
});
svg.addEventListener("click", (event) => {
  const isDrag = press && Math.hypot(...travel(event)) > DRAGGED, vertex = nearestTo(event);
  press = null;
  if (!isDrag) choose(vertex === view.chosen ? null : vertex);
});
for (const name of ["probability", "strength"]) byId(name).addEventListener("input", draw);
byId("find").addEventListener("input", find);
byId("zoom-in").addEventListener("click", () => zoomBy(2));
byId("zoom-out").addEventListener("click", () => zoomBy(0.5));
byId("save").addEventListener("click", save);
byId("reset").addEventListener("click", () => {
  for (const name of ["probability", "strength", "find"]) byId(name).value = byId(name).defaultValue;
  Object.assign(view, { zoom: 1, centre: middle });
  choose(null);
});
byId("labels").append(...data.labels.map((label) => setAll(element("option"), { value: label })));
addEventListener("pageshow", draw);
draw();
