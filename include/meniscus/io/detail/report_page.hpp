#pragma once

// The fixed part of report.html. The data follow it, as calls of `about`, `frame` and `show`. Text
// from the data enters the page only as textContent, so no label can become markup.

#include <string_view>

namespace meniscus::detail {

inline constexpr std::string_view report_page = R"page(<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8"><title>Meniscus</title>
<meta name="viewport" content="width=device-width,initial-scale=1"><link rel="icon" href="data:,">
<style>
body{font:15px/1.45 system-ui,sans-serif;color:#1d2733;max-width:1120px;margin:0 auto;padding:8px 24px}
h1{margin:.5em 0 0}h2{font-size:17px;margin:1.4em 0 .5em;border-bottom:1px solid #d5dbe2}
#plots,#controls,#tables{display:flex;flex-wrap:wrap;gap:8px 24px}#controls{align-items:center}
#slider{flex:1;min-width:200px}#time{min-width:9em}#picture,#surface{display:block;margin:8px auto;max-width:100%}
#surface{cursor:grab;touch-action:none}figure{margin:0}figcaption{font-weight:600}figcaption span{font-weight:400;margin-left:.7em}
svg text{font-size:11px;fill:#55616e}td{padding:1px 14px 1px 0;vertical-align:top}
td:first-child{color:#55616e}.bar{height:11px;margin-top:6px;background:#2a6fb0}#tables>div{flex:1 1 420px}
</style></head><body>
<h1 id="title"></h1><p id="description"></p>
<section id="fields"><h2>Fields</h2><div id="controls">
<select id="field" aria-label="field"></select><button id="play">Play</button>
<input id="slider" type="range" min="0" aria-label="frame"><span id="time"></span>
<label id="zoom"><input id="whole" type="checkbox"> whole box</label>
<label><input id="lines" type="checkbox"> grid</label></div>
<canvas id="picture"></canvas>
<figure id="turn" hidden><figcaption>The interface<span>Drag to turn it.</span></figcaption>
<canvas id="surface" width="720" height="560"></canvas></figure></section>
<h2>History</h2><div id="plots"></div>
<div id="tables"><div><h2>Composition</h2><table id="facts"></table></div>
<div><h2>Time per stage</h2><table id="stages"></table></div></div>
<script>
"use strict";
const $ = id => document.getElementById(id), shots = [], cursors = [];
const inks = ["#2a6fb0", "#d9631e", "#2e8b57", "#a83a8c", "#b08f00", "#1b9aaa"];
let run;
const about = data => { run = data; };
const frame = (time, fields, voxels, grid) => shots.push({time, fields, voxels, grid});
const short = (x, digits = 4) => {
  const y = +x.toPrecision(digits), size = Math.abs(y);
  return y && (size < 1e-3 || size >= 1e7) ? y.toExponential() : String(y);
};
const digitsFor = (low, high) => high > low ?
  Math.min(16, 3 + Math.max(0, Math.floor(Math.log10(Math.max(-low, high) / (high - low))))) : 7;
function add(parent, tag, text = "", attributes = {}) {
  const drawn = tag == "svg" || parent instanceof SVGElement;
  const node = drawn ? document.createElementNS(SVG, tag) : document.createElement(tag);
  node.textContent = text;
  for (const name in attributes) node.setAttribute(name, attributes[name]);
  return parent.appendChild(node);
}
const SVG = new DOMParser().parseFromString("<svg>", "text/html").body.firstChild.namespaceURI;
function ticks(low, high) {
  const decade = 10 ** Math.floor(Math.log10((high - low) / 5));
  const step = [1, 2, 5, 10].map(k => k * decade).find(s => (high - low) / s <= 5);
  return [0, 1, 2, 3, 4, 5].map(k => (Math.ceil(low / step) + k) * step).filter(x => x <= high);
}
function range(values) {
  let low = Infinity, high = -Infinity;
  for (const x of values) if (isFinite(x)) { low = Math.min(low, x); high = Math.max(high, x); }
  if (low > high) return [0, 1];
  const least = 1e-7 * Math.max(-low, high) || 1;
  return high - low > least ? [low, high] : [low - least, high + least];
}
function plot(title, curves) {
  const figure = add($("plots"), "figure"), caption = add(figure, "figcaption", title);
  const svg = add(figure, "svg", "", {width: 540, height: 230});
  const [t0, t1] = range(curves.flatMap(c => c.t)), [y0, y1] = range(curves.flatMap(c => c.y));
  const X = t => 95 + 425 * (t - t0) / (t1 - t0), Y = y => 200 - 190 * (y - y0) / (y1 - y0);
  for (const y of ticks(y0, y1)) {
    add(svg, "path", "", {d: `M95 ${Y(y)}H520`, stroke: "#e3e7ec"});
    add(svg, "text", short(y, digitsFor(y0, y1)), {x: 89, y: Y(y) + 4, "text-anchor": "end"});
  }
  for (const t of ticks(t0, t1)) {
    add(svg, "path", "", {d: `M${X(t)} 10V205`, stroke: "#e3e7ec"});
    add(svg, "text", short(t), {x: X(t), y: 219, "text-anchor": "middle"});
  }
  add(svg, "text", "t", {x: 532, y: 204});
  curves.forEach((curve, number) => {
    const stroke = curve.exact ? "#1d2733" : inks[number % inks.length];
    const d = curve.y.map((y, i) => !isFinite(y) ? "" :
      (isFinite(curve.y[i - 1]) ? "L" : "M") + X(curve.t[i]).toFixed(1) + " " + Y(y).toFixed(1));
    add(svg, "path", "", {d: d.join(""), stroke, fill: "none", "stroke-width": curve.exact ? 1 : 1.6,
                          "stroke-dasharray": curve.exact ? "5 4" : "none"});
    if (curves.length > 1 && (curve.exact || number < inks.length))
      add(caption, "span", (curve.exact ? "\u254c " : "\u2014 ") + curve.label).style.color = stroke;
  });
  const cursor = add(svg, "path", "", {stroke: "#98a3af"});
  cursors.push(t => cursor.setAttribute("d", `M${X(t)} 10V205`));
}
function plotHistory(csv) {
  const header = /^(?:"(?:[^"]|"")*"|[^"\n])*/.exec(csv)[0], groups = new Map;
  const names = [...(header + ",").matchAll(/(?:"((?:[^"]|"")*)"|([^,]*)),/g)]
    .map(m => m[2] ?? m[1].replaceAll('""', '"')).map(name => name.replace(/^'(?=['\s]*[-=+@])/, ""));
  const rows = csv.slice(header.length).trim().split("\n").map(row => row.split(",").map(parseFloat));
  const join = (name, curve) => {
    const group = name.replace(/_\d+$/, "");
    groups.set(group, [...groups.get(group) ?? [], curve]);
  };
  const t = rows.map(row => row[0]);
  names.forEach((label, k) => k && join(label, {label, t, y: rows.map(row => row[k] ?? NaN)}));
  for (const curve of run.references) join(curve.column, {...curve, exact: true});
  for (const [title, curves] of groups) plot(title, curves);
}
const bytes = text => Uint8Array.from(atob(text), letter => letter.charCodeAt(0));
const blend = stops => Array.from({length: 256}, (_, level) => {
  const place = level / 255.001 * (stops.length - 1), k = Math.floor(place);
  return `rgb(${stops[k].map((c, i) => Math.round(c + (stops[k + 1][i] - c) * (place - k)))})`;
});
const heat = blend([[23, 55, 110], [42, 130, 190], [150, 210, 215], [250, 235, 170], [225, 105, 45]]);
const phases = blend([[42, 111, 176], [236, 242, 248]]);
/// The faces round the cells that are not far wider than the finest.
function near(faces) {
  const widths = faces.slice(1).map((x, i) => x - faces[i]), widest = 8 * Math.min(...widths);
  return [faces[widths.findIndex(w => w <= widest)], faces[widths.findLastIndex(w => w <= widest) + 1]];
}
const shown = faces => $("whole").checked ? [faces[0], faces.at(-1)] : near(faces);
const middle = (faces, i) => (faces[i] + faces[i + 1]) / 2;
const gasOf = shot => shot.fields.find(f => f[0] == "fraction" || f[0] == "gas_fraction");
/// The segments along which the gas fraction of the plane is one half.
function contour(shot) {
  const [xs, ys] = run.faces, nx = xs.length - 1, solid = bytes(run.solids), ends = [];
  const gas = gasOf(shot), f = gas && bytes(gas[3]);
  const half = gas && 255 * (0.5 - gas[1]) / (gas[2] - gas[1]) + 1e-6;
  for (let j = 0; gas && j + 2 < ys.length; ++j) for (let i = 0; i + 1 < nx; ++i) {
    const corners = [[i, j], [i + 1, j], [i + 1, j + 1], [i, j + 1]];
    if (!corners.some(([a, b]) => solid[b * nx + a])) corners.forEach(([a, b], k) => {
      const [c, d] = corners[(k + 1) % 4], s = (half - f[b * nx + a]) / (f[d * nx + c] - f[b * nx + a]);
      const x = middle(xs, a) * (1 - s) + middle(xs, c) * s, y = middle(ys, b) * (1 - s) + middle(ys, d) * s;
      if (s > 0 && s < 1) ends.push([run.mirrored && a + c == 0 ? 0 : x, y]);
    });
  }
  return ends.flatMap((end, k) => k % 2 ? [[ends[k - 1], end]] : []);
}
function draw() {
  const shot = shots[$("slider").value], find = name => shot.fields.find(f => f[0] == name);
  const [name, low, high, data] = find($("field").value) ?? shot.fields[0], level = bytes(data);
  Object.assign(run, shot.grid);
  const palette = name.endsWith("fraction") ? phases : heat;
  $("time").textContent = "t = " + short(shot.time);
  for (const move of cursors) move(shot.time);
  const [xs, ys] = run.faces, nx = xs.length - 1, ny = ys.length - 1, solid = bytes(run.solids);
  let [[x0, x1], [y0, y1]] = run.faces.map(shown);
  if (run.mirrored) x0 = -x1;
  const scale = Math.min(900 / (x1 - x0), 520 / (y1 - y0)), canvas = $("picture");
  const width = run.line ? 900 : scale * (x1 - x0), height = run.line ? 260 : scale * (y1 - y0);
  canvas.width = width + 170; canvas.height = Math.max(height, 120) + 22;
  const pen = canvas.getContext("2d"), Y = y => height * (y1 - y) / (y1 - y0);
  pen.font = "12px system-ui,sans-serif"; pen.strokeStyle = "#10161d"; pen.lineWidth = 1.5;
  pen.save(); pen.rect(0, 0, width, height); pen.clip(); pen.beginPath();
  for (const sign of run.mirrored ? [1, -1] : [1]) {
    const X = x => width * (sign * x - x0) / (x1 - x0);
    for (let j = 0; j < ny; ++j) for (let i = 0; i < nx; ++i) {
      const [left, right, top, bottom] = [X(xs[i]), X(xs[i + 1]), Y(ys[j + 1]), Y(ys[j])].map(Math.round);
      pen.fillStyle = solid[j * nx + i] ? "#8d939a" : palette[level[j * nx + i]];
      pen.fillRect(left, run.line ? height - 14 : top, right - left, bottom - top);
      if (run.line) pen.lineTo(X(middle(xs, i)), 2 + (height - 22) * (1 - level[i] / 255));
    }
    if ($("lines").checked) {
      pen.fillStyle = "#10161d30";
      for (const x of xs) pen.fillRect(Math.round(X(x)), run.line ? height - 14 : 0, 1, height);
      for (const y of run.line ? [] : ys) pen.fillRect(X(0) * !!run.mirrored, Math.round(Y(y)), sign * width, 1);
    }
    for (const [p, q] of contour(shot)) { pen.moveTo(X(p[0]), Y(p[1])); pen.lineTo(X(q[0]), Y(q[1])); }
  }
  pen.stroke(); pen.restore();
  const bar = canvas.height - 22;
  palette.forEach((colour, k) => {
    pen.fillStyle = colour; pen.fillRect(width + 18, 0, 14, Math.ceil(bar * (1 - k / 256)));
  });
  pen.fillStyle = "#55616e";
  pen.fillText(short(high, digitsFor(low, high)), width + 38, 10);
  pen.fillText(short(low, digitsFor(low, high)), width + 38, bar);
  pen.fillText(`${run.axes[0]}: ${short(x0)} to ${short(x1)}` +
    (run.line ? "" : `,  ${run.axes[1]}: ${short(y0)} to ${short(y1)}`), 0, bar + 17);
  drawSurface(shot);
}
function show(csv) {
  document.title = $("title").textContent = run.title;
  $("description").textContent = run.description;
  for (const fact of run.facts) { const row = add($("facts"), "tr"); fact.forEach(x => add(row, "td", x)); }
  const total = run.stages.reduce((sum, stage) => sum + stage[1], 0);
  for (const [name, seconds] of run.stages) {
    const row = add($("stages"), "tr");
    add(row, "td", name); add(row, "td", short(seconds, 3) + " s");
    add(add(row, "td"), "div", "", {class: "bar"}).style.width = 260 * seconds / total + "px";
  }
  if (csv) plotHistory(csv);
  if (($("fields").hidden = !shots.length)) return;
  const slider = $("slider");
  for (const [name] of shots[0].fields) add($("field"), "option", name, {value: name});
  slider.value = slider.max = shots.length - 1;
  $("zoom").hidden = !shots[0].grid && (run.voxels ?? run.faces).every(f => near(f)[0] == f[0] && near(f)[1] == f.at(-1));
  slider.oninput = $("field").oninput = $("whole").oninput = $("lines").oninput = draw;
  $("lines").checked = !!shots[0].grid;
  let timer = 0;
  $("play").onclick = () => {
    clearInterval(timer);
    timer = timer ? 0 : setInterval(() => { slider.value = (+slider.value + 1) % shots.length; draw(); }, 100);
    $("play").textContent = timer ? "Pause" : "Play";
  };
  draw();
}
</script>
<script>
)page";

} // namespace meniscus::detail
