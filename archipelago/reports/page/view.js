// The table's choice, and the 3D view. It draws on a plain canvas, so it works where WebGL does not.
"use strict";
const { first, scenes } = JSON.parse(document.getElementById("data").textContent);
const canvas = document.getElementById("view");
const pen = canvas.getContext("2d");
const VIEWS = { tilted: [-0.35, 0.95], above: [0, 0], edge: [0, Math.PI / 2] };
// The colour, the sign in the legend, and the name of each thing that is drawn.
const LOOKS = {
  orbit: ["#7d8898", "┄", "orbit"],
  coast: ["#56b4e9", "━", "coast"],
  thrust: ["#ff7f2a", "━", "thrust"],
  launch: ["#3ecf8e", "▲", "launch"],
  flyby: ["#e6b800", "●", "flyby"],
  dsm: ["#ff5c5c", "✖", "burn (DSM)"],
  stop: ["#f0e442", "■", "stop"],
  departure: ["#b5e48c", "▲", "departure"],
  arrival: ["#d98cd0", "■", "arrival"],
};
const CORNERS = { launch: [3, 7], departure: [3, 7], stop: [4, 6.5], arrival: [4, 6.5], flyby: [16, 4.5] };
let [turn, tilt] = VIEWS.tilted;
let zoom = 1;
let scene = null;

function unpacked(text, Kind) {
  return new Kind(Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0)).buffer);
}

function choose(rank) {
  const packed = scenes[rank - 1];
  scene = {
    ...packed,
    path: unpacked(packed.path, Int16Array),
    thrusting: unpacked(packed.thrusting, Uint8Array),
    orbits: packed.orbits.map((orbit) => unpacked(orbit, Int16Array)),
  };
  for (const old of document.querySelectorAll("[aria-current]")) old.removeAttribute("aria-current");
  for (const part of document.querySelectorAll(`[data-rank="${rank}"], #point-${rank}`)) part.setAttribute("aria-current", "true");
  for (const part of document.querySelectorAll("[data-itinerary], [data-review]")) part.hidden = (part.dataset.itinerary ?? part.dataset.review) !== String(rank);
  document.getElementById("axes").textContent = scene.axes;
  const kinds = new Set(["orbit", "coast", ...(scene.thrusting.includes(1) ? ["thrust"] : []), ...scene.marks.map((mark) => mark.kind)]);
  document.getElementById("legend").replaceChildren(...[...kinds].map(legendEntry));
  fitTables();
  draw();
}

function fitTables() {
  for (const box of document.querySelectorAll(".fitted")) {
    box.classList.remove("cards");
    box.classList.toggle("cards", box.scrollWidth > box.clientWidth);
  }
}

function legendEntry(kind) {
  const [entry, sign] = [document.createElement("span"), document.createElement("b")];
  [sign.style.color, sign.textContent] = LOOKS[kind];
  entry.append(sign, LOOKS[kind][2]);
  return entry;
}

function draw() {
  const { clientWidth: width, clientHeight: height } = canvas;
  if (!scene || !width) return;
  [canvas.width, canvas.height] = [width * devicePixelRatio, height * devicePixelRatio];
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.font = "12px system-ui, sans-serif";
  pen.lineJoin = "round";
  const scale = (0.46 * zoom * Math.min(width, height)) / scene.reach;
  const [cosTurn, sinTurn, cosTilt, sinTilt] = [Math.cos(turn), Math.sin(turn), Math.cos(tilt), Math.sin(tilt)];
  const project = (x, y, z) => [
    width / 2 + scale * (x * cosTurn - y * sinTurn),
    height / 2 - scale * ((x * sinTurn + y * cosTurn) * cosTilt + z * sinTilt),
  ];
  pen.setLineDash([3, 4]);
  for (const orbit of scene.orbits) drawLine(project, orbit, "orbit", 1, () => true);
  pen.setLineDash([]);
  pen.fillStyle = scene.isSun ? "#ffd966" : "#8a97a8";
  pen.beginPath();
  pen.arc(width / 2, height / 2, Math.max(scene.radius * scale, 3.5), 0, 2 * Math.PI);
  pen.fill();
  const thickness = scene.path.length > 9000 ? 0.5 : 1.5;
  drawLine(project, scene.path, "coast", thickness, (point) => !scene.thrusting[point]);
  drawLine(project, scene.path, "thrust", 1.7 * thickness, (point) => scene.thrusting[point]);
  drawMarks(project, width);
  drawScale(scale * scene.length.units, width, height);
}

function drawLine(project, points, kind, thickness, isDrawn) {
  [pen.strokeStyle, pen.lineWidth] = [LOOKS[kind][0], thickness];
  pen.beginPath();
  for (let point = 0; 3 * point < points.length; point++) {
    const place = project(points[3 * point], points[3 * point + 1], points[3 * point + 2]);
    if (point && isDrawn(point)) pen.lineTo(...place);
    else pen.moveTo(...place);
  }
  pen.stroke();
}

function drawMarks(project, width) {
  const marks = scene.marks.map((mark) => ({ ...mark, place: project(...mark.at) }));
  for (const { kind, place: [x, y] } of marks) {
    pen.fillStyle = pen.strokeStyle = LOOKS[kind][0];
    pen.lineWidth = 2.5;
    pen.beginPath();
    if (kind === "dsm") {
      for (const side of [-4, 4]) {
        pen.moveTo(x - 4, y - side);
        pen.lineTo(x + 4, y + side);
      }
      pen.stroke();
      continue;
    }
    const [count, size] = CORNERS[kind] ?? CORNERS.flyby;
    for (let corner = 0.5; corner < count; corner++) {
      const angle = (2 * Math.PI * corner) / count;
      pen.lineTo(x + size * Math.sin(angle), y + size * Math.cos(angle));
    }
    pen.fill();
  }
  // A label that would cover another, or a mark, is left out. Zooming in makes room for it.
  const taken = marks.map(({ place: [x, y] }) => [x - 5, y - 5, 10, 10]);
  const isFree = ([x, y, w, h]) => x > 0 && x + w < width && taken.every(([a, b, c, d]) => x > a + c || a > x + w || y > b + d || b > y + h);
  for (const { label, place: [x, y] } of [marks.at(-1), ...marks.slice(0, -1)]) {
    const length = pen.measureText(label).width;
    const box = [-7, -21, 7].flatMap((down) => [x + 9, x - 9 - length].map((left) => [left, y + down, length, 13])).find(isFree);
    if (!box) continue;
    taken.push(box);
    [pen.strokeStyle, pen.fillStyle, pen.lineWidth] = ["#0d1420", "#e8edf4", 3];
    pen.strokeText(label, box[0], box[1] + 11);
    pen.fillText(label, box[0], box[1] + 11);
  }
}

function drawScale(pixelsALength, width, height) {
  const longest = width / 4 / pixelsALength;
  const power = 10 ** Math.floor(Math.log10(longest));
  const length = [5, 2, 1].map((digit) => digit * power).find((round) => round <= longest) ?? power;
  pen.fillStyle = "#b6c0cd";
  pen.fillRect(14, height - 14, length * pixelsALength, 2);
  pen.fillText(`${length.toLocaleString("en", { maximumSignificantDigits: 1 })} ${scene.length.name}`, 14, height - 20);
}

function move(right, down, factor = 1) {
  turn += right;
  tilt = Math.min(Math.max(tilt - down, 0), Math.PI);
  zoom = Math.min(Math.max(zoom * factor, 0.1), 100);
  draw();
}

function rankOf(element) {
  const part = element.closest("[data-rank], [id^='point-']");
  return part && Number(part.dataset.rank ?? part.id.slice("point-".length));
}

document.addEventListener("click", ({ target }) => {
  const { view, zoom: factor } = target.dataset;
  if (rankOf(target)) choose(rankOf(target));
  if (view) [turn, tilt] = VIEWS[view];
  if (view || factor) move(0, 0, Number(factor ?? 1));
});
document.getElementById("choice").addEventListener("keydown", (event) => {
  const step = { ArrowUp: -1, ArrowDown: 1, Enter: 0, " ": 0 }[event.key];
  const row = document.querySelector(`[data-rank="${rankOf(event.target) + step}"]`);
  if (!row) return;
  event.preventDefault();
  row.focus();
  choose(rankOf(row));
});
canvas.addEventListener("keydown", (event) => {
  const change = { ArrowLeft: [-0.1, 0], ArrowRight: [0.1, 0], ArrowUp: [0, -0.1], ArrowDown: [0, 0.1], "+": [0, 0, 1.2], "-": [0, 0, 1 / 1.2] }[event.key];
  if (!change) return;
  event.preventDefault();
  move(...change);
});
// Paper cannot be unfolded.
const search = document.getElementById("search");
let wasOpen = false;
addEventListener("beforeprint", () => ([wasOpen, search.open] = [search.open, true]));
addEventListener("afterprint", () => (search.open = wasOpen));
let held = null;
canvas.addEventListener("pointerdown", (event) => {
  canvas.setPointerCapture(event.pointerId);
  held = event;
});
canvas.addEventListener("pointermove", (event) => {
  if (!held) return;
  move(0.008 * (event.clientX - held.clientX), 0.008 * (event.clientY - held.clientY));
  held = event;
});
canvas.addEventListener("lostpointercapture", () => (held = null));
// Until the view is clicked, the wheel scrolls the page.
canvas.addEventListener("wheel", (event) => {
  if (document.activeElement !== canvas) return;
  event.preventDefault();
  move(0, 0, event.deltaY < 0 ? 1.15 : 1 / 1.15);
}, { passive: false });
addEventListener("resize", fitTables);
addEventListener("resize", draw);
if (scenes.length) choose(first);
else fitTables();
