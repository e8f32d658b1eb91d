// The live page. Ids are users' text, so they only ever go into textContent.
"use strict";

const SIDE = 600, MARGIN = 20, MOST_ROWS = 200;
const byId = (id) => document.getElementById(id);
let token = "";

function timeText(time, isClock) {
  if (!isClock) return String(Math.round(time * 10) / 10);
  const minutes = Math.round(Math.abs(time)), two = (n) => String(n).padStart(2, "0");
  return `${time < 0 ? "-" : ""}${two(Math.floor(minutes / 60))}:${two(minutes % 60)}`;
}

function fillTable(id, rows) {
  const more = rows.length > MOST_ROWS ? [[`${rows.length - MOST_ROWS} more`]] : [];
  byId(id).replaceChildren();
  for (const cells of [...rows.slice(0, MOST_ROWS), ...more]) {
    const row = byId(id).insertRow();
    for (const text of cells) row.insertCell().textContent = text;
  }
}

function addShape(parent, name, attributes, title) {
  const shape = document.createElementNS("http://www.w3.org/2000/svg", name);
  for (const [key, value] of Object.entries(attributes)) shape.setAttribute(key, value);
  if (title !== undefined) addShape(shape, "title", {}).textContent = title;
  return parent.appendChild(shape);
}

// One scale for both axes, with north up.
function projection(points) {
  const range = (axis) => points.reduce(
    ([low, high], point) => [Math.min(low, point[axis]), Math.max(high, point[axis])],
    [Infinity, -Infinity]);
  const [left, right] = range("x"), [bottom, top] = range("y");
  const scale = (SIDE - 2 * MARGIN) / (Math.max(right - left, top - bottom) || 1);
  return ({ x, y }) => [
    SIDE / 2 + (x - (left + right) / 2) * scale, SIDE / 2 - (y - (bottom + top) / 2) * scale];
}

function drawMap(positions, routes) {
  const map = byId("map"), stopsOf = new Map(routes.map((route) => [route.vehicle, route.stops]));
  const project = projection([...positions, ...routes.flatMap((route) => route.stops)]);
  map.replaceChildren();
  positions.forEach((position, index) => {
    const colour = `hsl(${(210 + index * 137.5) % 360} 60% 40%)`, [x, y] = project(position);
    const stops = stopsOf.get(position.vehicle) ?? [];
    const points = [position, ...stops].map(project).join(" ");
    if (stops.length) addShape(map, "polyline", { points, fill: "none", stroke: colour });
    for (const stop of stops) {
      const [cx, cy] = project(stop), fill = stop.kind === "pickup" ? colour : "white";
      const stroke = stop.late ? "red" : colour, r = stop.late ? 6 : 4;
      addShape(map, "circle", { cx, cy, r, fill, stroke }, `${stop.kind} ${stop.request ?? ""}`);
    }
    const square = { x: x - 5, y: y - 5, width: 10, height: 10, fill: colour };
    addShape(map, "rect", square, position.vehicle);
  });
}

function show({ name, clock, plan, positions }) {
  const { routes = [], held = [], unserved = [] } = plan ?? {}, at = (time) => timeText(time, clock);
  const busy = routes.filter((route) => route.stops.length);
  const late = busy.flatMap((route) => route.stops).filter((stop) => stop.late);
  byId("summary").textContent = plan
    ? `${name} at ${at(plan.time)}: ${busy.length} of ${positions.length} vehicles have stops, `
      + `${held.length} orders held, ${unserved.length} unserved`
    : "There is no plan yet.";
  fillTable("risks", [
    ...late.map((stop) => [
      stop.request, "late", `${stop.kind} by ${stop.vehicle}, ${timeText(stop.late)} too late`]),
    ...held.filter(({ reason }) => reason !== "not due")
      .map(({ order, reason }) => [order, "held", reason]),
    ...[...unserved].reverse().map(({ order, reason }) => [order, "unserved", reason]),
  ]);
  fillTable("routes", busy.map(({ vehicle, stops }) => [
    vehicle, stops.map((stop) => `${at(stop.start)} ${stop.kind} ${stop.request ?? ""}`).join(" → ")]));
  drawMap(positions, routes);
}

async function refresh() {
  try {
    const headers = token ? { Authorization: `Bearer ${token}` } : {};
    const response = await fetch("view", { headers }), data = await response.json();
    byId("login").hidden = response.status !== 401;
    if (response.ok) show(data);
    else byId("summary").textContent = response.status === 401 ? "This needs the token." : data.error;
  } catch {
    byId("summary").textContent = "The service does not answer. What is shown may be out of date.";
  }
  setTimeout(refresh, 1000);
}

byId("login").addEventListener("submit", (event) => {
  event.preventDefault();
  token = byId("token").value;
});
refresh();
