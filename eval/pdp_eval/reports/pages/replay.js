"use strict";
const day = JSON.parse(document.getElementById("data").textContent);
const COLOURS = { driving: "#1f66b3", waiting: "#f0c05a", serving: "#1d8a5b", "moving to stand by": "#9cc3ea" };
const SHIFT = "#d5dae1", BREAK = "#b0569b";
const WIDTH = 1080, MAP_HEIGHT = 800, ROW = 16, MARGIN = 44;
const slider = document.getElementById("time"), button = document.getElementById("play");

function element(tag, parent, properties = {}) {
  return parent.appendChild(Object.assign(document.createElement(tag), properties));
}

const visitsOf = (vehicle) => vehicle.shifts.flatMap((shift) => shift.visits);
if (day.runs.some((run) => run.vehicles.flatMap(visitsOf).some(([kind]) => kind === "break"))) COLOURS["on a break"] = BREAK;

// A shift as spans of one state each, from one place to another.
function spansOf(shift) {
  const spans = [];
  let here = shift.home, free = shift.hours?.[0] ?? shift.visits[0][2];
  for (const [kind, request, leave, arrive, start, end, x, y] of shift.visits) {
    const there = [x, y], label = request < 0 ? kind : `${kind} ${day.ids[request]}`;
    spans.push({ state: "waiting", from: free, to: leave, a: here, b: here, label: `before ${label}` });
    const state = kind === "standby" ? "moving to stand by" : "driving";
    spans.push({ state, from: leave, to: arrive, a: here, b: there, label: `to ${label}` });
    const atPlace = kind === "dock" ? "in the queue for a dock" : `at ${label}`;
    spans.push({ state: "waiting", from: arrive, to: start, a: there, b: there, label: atPlace });
    spans.push(kind === "break" ? { state: "on a break", from: start, to: end, a: there, b: there, label: "" }
      : { state: "serving", from: start, to: end, a: there, b: there, label });
    [here, free] = [there, end];
  }
  return spans.filter((span) => span.to > span.from);
}

const project = (() => {
  const points = [...day.depots, ...day.requests.flatMap((r) => [r.slice(1, 3), r.slice(3, 5)])];
  for (const run of day.runs) for (const vehicle of run.vehicles) points.push(...vehicle.shifts.map((shift) => shift.home));
  const range = (axis) => points.reduce(([a, b], p) => [Math.min(a, p[axis]), Math.max(b, p[axis])], [Infinity, -Infinity]);
  const [[west, east], [south, north]] = [range(0), range(1)];
  const scale = Math.min((WIDTH - 60) / (east - west || 1), (MAP_HEIGHT - 60) / (north - south || 1));
  return ([x, y]) => [WIDTH / 2 + (x - (west + east) / 2) * scale, MAP_HEIGHT / 2 - (y - (south + north) / 2) * scale];
})();

function label(time) {
  if (!day.clock) return time.toFixed(day.end - day.start < 50 ? 1 : 0);
  const minutes = Math.floor(time), two = (n) => String(n).padStart(2, "0");
  return `${two(Math.floor(minutes / 60))}:${two(minutes % 60)}`;
}

function stroke(pen, a, b, colour, width) {
  Object.assign(pen, { strokeStyle: colour, lineWidth: width });
  pen.beginPath();
  pen.moveTo(...a);
  pen.lineTo(...b);
  pen.stroke();
}

function glyph(pen, text, [x, y], colour, size) {
  Object.assign(pen, { fillStyle: colour, font: `${size}px sans-serif`, textAlign: "center", textBaseline: "middle" });
  pen.fillText(text, x, y);
}

function drawMap(view, now) {
  const pen = view.map.getContext("2d"), markers = [];
  pen.clearRect(0, 0, WIDTH, MAP_HEIGHT);
  view.spans.forEach((spans, index) => {
    for (const span of spans.filter((s) => s.from <= now)) {
      const done = Math.min((now - span.from) / (span.to - span.from), 1);
      const at = project(span.a.map((value, axis) => value + done * (span.b[axis] - value)));
      if (span.a !== span.b) stroke(pen, project(span.a), at, done < 1 ? COLOURS[span.state] : "#e3e7ec", done < 1 ? 3 : 1.5);
      if (done < 1) markers.push([at, span.state, index + 1]);
    }
  });
  let calls = 0;
  day.requests.forEach(([call, ...places], request) => {
    if (call > now) return;
    calls += 1;
    const pickup = project(places.slice(0, 2)), delivery = project(places.slice(2));
    const age = (now - call) / (day.end - day.start) / 0.02;
    if (age < 1) glyph(pen, "◯", pickup, `rgba(200, 60, 40, ${1 - age})`, 30 + 50 * age);
    const [how, since] = view.lost.get(request) ?? [];
    if (now >= since) return how === "unserved" && glyph(pen, "✕", pickup, "#7a1fa2", 28);
    if (how || now < view.served.pickup[request]) glyph(pen, "▲", pickup, "#c83c28", 24);
    if (how || now < view.served.delivery[request]) glyph(pen, "▽", delivery, "#5b6675", 22);
  });
  for (const depot of day.depots) glyph(pen, "★", project(depot), "#1c2430", 44);
  for (const [at, state, number] of markers) {
    pen.fillStyle = COLOURS[state];
    pen.beginPath();
    pen.arc(...at, 15, 0, 2 * Math.PI);
    pen.fill();
    glyph(pen, number, at, state === "driving" || state === "serving" ? "#fff" : "#1c2430", 17);
  }
  const used = view.run.vehicles.filter((vehicle) => visitsOf(vehicle).find(([kind]) => kind !== "break")?.[2] <= now).length;
  const lost = view.run.lost.filter(([, , since]) => since <= now);
  const names = (kind) => lost.filter(([, how]) => how === kind)
    .map(([request, , , reason]) => day.ids[request] + (reason ? ` (${reason})` : ""));
  view.losses.textContent = ["unserved", "cancelled"].filter((kind) => names(kind).length)
    .map((kind) => `${names(kind).length} ${kind}: ${names(kind).join(", ")}`).join("\n");
  view.status.textContent = `So far: ${calls} calls, ${used} vehicles.\nWhole day: ${view.run.summary}.`;
}

const across = (time) => MARGIN + ((time - day.start) / (day.end - day.start)) * (WIDTH - 2 * MARGIN);

function drawTimeline(view, now) {
  const pen = view.timeline.getContext("2d"), bottom = ROW * view.spans.length;
  pen.clearRect(0, 0, WIDTH, view.timeline.height);
  view.spans.forEach((spans, row) => {
    glyph(pen, row + 1, [MARGIN / 2, ROW * (row + 0.5)], "#5b6675", 15);
    pen.fillStyle = SHIFT;
    for (const { hours } of view.run.vehicles[row].shifts) {
      if (hours) pen.fillRect(across(hours[0]), ROW * row, across(hours[1]) - across(hours[0]), ROW - 1);
    }
    for (const span of spans) {
      pen.fillStyle = COLOURS[span.state];
      pen.fillRect(across(span.from), ROW * row + 2, across(span.to) - across(span.from), ROW - 4);
    }
  });
  for (let tick = 0; tick <= 6; tick++) {
    const time = day.start + (tick / 6) * (day.end - day.start);
    glyph(pen, label(time), [across(time), bottom + 18], "#5b6675", 20);
  }
  stroke(pen, [across(now), 0], [across(now), bottom + 4], "#c83c28", 3);
}

const views = day.runs.map((run) => {
  const section = element("section", document.getElementById("runs"));
  element("h2", section, { textContent: run.name });
  const view = { run, spans: run.vehicles.map((vehicle) => vehicle.shifts.flatMap(spansOf)), served: { pickup: [], delivery: [] } };
  view.status = element("p", section, { className: "note status" });
  view.map = element("canvas", section, { className: "map", width: WIDTH, height: MAP_HEIGHT });
  view.timeline = element("canvas", section, { className: "timeline", width: WIDTH, height: ROW * run.vehicles.length + 32 });
  view.losses = element("p", section, { className: "note losses" });
  view.lost = new Map(run.lost.map(([request, ...fate]) => [request, fate]));
  for (const vehicle of run.vehicles) {
    for (const [kind, request, , , start] of visitsOf(vehicle)) if (request >= 0) view.served[kind][request] = start;
  }
  view.timeline.onpointermove = view.timeline.onpointerdown = (event) => {
    const zoom = WIDTH / view.timeline.clientWidth;
    const time = day.start + ((event.offsetX * zoom - MARGIN) / (WIDTH - 2 * MARGIN)) * (day.end - day.start);
    const row = Math.floor((event.offsetY * zoom) / ROW), name = `Vehicle ${run.vehicles[row]?.id}`;
    const span = view.spans[row]?.find((s) => s.from <= time && time < s.to);
    view.timeline.title = span ? `${name}, ${label(span.from)} to ${label(span.to)}: ${span.state} ${span.label}` : "";
    if (event.buttons) show(time);
  };
  return view;
});

function show(time) {
  slider.value = time;
  const now = Number(slider.value);
  document.getElementById("now").textContent = label(now);
  for (const view of views) {
    drawMap(view, now);
    drawTimeline(view, now);
  }
}

let frame = null;
function pause() {
  cancelAnimationFrame(frame);
  [frame, button.textContent] = [null, "Play"];
}
function run(before) {
  frame = requestAnimationFrame((stamp) => {
    const seconds = Number(document.getElementById("speed").value);
    const time = Number(slider.value) + ((stamp - (before ?? stamp)) / 1000 / seconds) * (day.end - day.start);
    show(time);
    if (time < day.end) run(stamp); else pause();
  });
}
button.onclick = () => {
  if (frame !== null) return pause();
  if (Number(slider.value) >= day.end - 1e-6) show(day.start);
  button.textContent = "Pause";
  run();
};

const hasShifts = day.runs[0].vehicles.some((vehicle) => vehicle.shifts[0].hours);
for (const [state, colour] of Object.entries({ ...COLOURS, ...(hasShifts && { "on shift": SHIFT }) })) {
  const legend = document.getElementById("legend");
  element("span", legend, { className: "key" }).style.background = colour;
  legend.append(` ${state}`);
}
Object.assign(slider, { min: day.start, max: day.end, oninput: () => show(slider.value) });
show(day.start);
