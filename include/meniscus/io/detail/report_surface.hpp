#pragma once

// The interface in 3D, for the report: the data that a frame holds, and the script that draws it.

#include <meniscus/io/detail/report_script.hpp>
#include <meniscus/io/detail/simulation_view.hpp>

#include <cmath>
#include <string>
#include <string_view>
#include <vector>

namespace meniscus::detail {

/// The gas fraction of a 3D grid, averaged over voxels of a few cells, from all blocks.
class ReportVoxels {
public:
  [[gnu::cold]] explicit ReportVoxels(const GridView& grid) : grid_(grid) {
    while (1.0 * count(0) * count(1) * count(2) > most_voxels) {
      ++stride_;
    }
  }

  /// The member of the script's `about` that has the voxels' faces.
  [[gnu::cold]] std::string layout() const {
    std::string faces;
    for (int axis = 0; axis < 3; ++axis) {
      std::vector<double> places(count(axis) + 1);
      for (int voxel = 0; voxel <= count(axis); ++voxel) {
        places[voxel] = grid_.face(axis, lesser(voxel * stride_, grid_.cells[axis]));
      }
      faces += script_list(places) + ',';
    }
    return message(",voxels:[", faces, ']');
  }

  /// Pairs of a level, from 0 to 255, and how often it repeats. Most voxels are pure.
  [[gnu::cold]] std::string runs(const FieldView& fraction) const {
    std::vector<double> means(std::size_t{1} * count(0) * count(1) * count(2));
    grid_.for_each_cell([&](const Vec<int, 3>& index) {
      int voxel = 0;
      int cells = 1;
      for (int axis = 2; axis >= 0; --axis) {
        const int place = (grid_.first[axis] + index[axis]) / stride_;
        voxel = voxel * count(axis) + place;
        cells *= lesser(stride_, grid_.cells[axis] - place * stride_);
      }
      means[voxel] += fraction.at(index) / cells;
    });
    grid_.blocks->sum(means);
    std::vector<double> pairs;
    for (const double mean : means) {
      const double level = std::round(255 * mean);
      if (pairs.empty() || pairs[pairs.size() - 2] != level || pairs.back() == 255) {
        pairs.push_back(level);
        pairs.push_back(0);
      }
      ++pairs.back();
    }
    return script_levels(pairs, 0, 255);
  }

private:
  /// A browser still turns the surface of so many smoothly, without a graphics card.
  static constexpr double most_voxels = 300000;

  int count(int axis) const { return (grid_.cells[axis] + stride_ - 1) / stride_; }

  GridView grid_;
  int stride_ = 1;
};

/// A surface is a list of quadrilaterals, drawn from the back to the front, so that the page needs
/// no WebGL.
inline constexpr std::string_view report_surface_script = R"script("use strict";
let yaw = 0.6, pitch = 0.35, surface = {};
/// Surface nets (Gibson, 1998): a vertex in each cube of samples that the interface cuts, and a
/// quadrilateral round each edge that it cuts. The outer samples are repeated on the box's faces.
function nets(runs) {
  const places = run.voxels.map(f => [f[0], ...f.slice(1).map((x, i) => (x + f[i]) / 2), f.at(-1)]);
  const n = places.map(p => p.length), step = [1, n[0], n[0] * n[1]], pairs = bytes(runs);
  const voxels = new Uint8Array(n.reduce((size, k) => size * (k - 2), 1));
  for (let k = 0, at = 0; k + 1 < pairs.length; k += 2) voxels.fill(pairs[k], at, at += pairs[k + 1]);
  const f = new Float32Array(step[2] * n[2]), inner = (i, a) => Math.min(Math.max(i - 1, 0), n[a] - 3);
  for (let k = 0, at = 0; k < n[2]; ++k) for (let j = 0; j < n[1]; ++j) for (let i = 0; i < n[0]; ++i)
    f[at++] = voxels[(inner(k, 2) * (n[1] - 2) + inner(j, 1)) * (n[0] - 2) + inner(i, 0)] - 127.5;
  const vertices = new Map, quads = [];
  for (let at = 0; at < f.length; ++at) for (let a = 0; a < 3; ++a) {
    if (!(f[at] * f[at + step[a]] < 0)) continue;
    const index = step.map((s, b) => Math.floor(at / s) % n[b]), b = (a + 1) % 3, c = (a + 2) % 3;
    if (index[a] + 1 == n[a]) continue;
    const cut = index.map((i, axis) => places[axis][i]), quad = [];
    cut[a] += (places[a][index[a] + 1] - cut[a]) * f[at] / (f[at] - f[at + step[a]]);
    for (const [u, v] of [[0, 0], [1, 0], [1, 1], [0, 1]]) {
      if (index[b] < u || index[c] < v || index[b] - u + 1 == n[b] || index[c] - v + 1 == n[c]) continue;
      const cube = at - u * step[b] - v * step[c], vertex = vertices.get(cube) ?? [0, 0, 0, 0];
      vertices.set(cube, vertex);
      const share = 1 / ++vertex[3];
      cut.forEach((x, axis) => { vertex[axis] += share * (x - vertex[axis]); });
      quad.push(vertex);
    }
    if (quad.length == 4) quads.push(quad);
  }
  return quads;
}
const sectors = 48;
const onRing = (r, y, k) => [r * Math.cos(2 * Math.PI * k / sectors), y, r * Math.sin(2 * Math.PI * k / sectors)];
const ring = make => Array.from({length: sectors}, (_, k) => make(k));
const revolved = segments => segments.flatMap(([p, q]) =>
  ring(k => [onRing(...p, k), onRing(...q, k), onRing(...q, k + 1), onRing(...p, k + 1)]));
/// The edges of the box or the cylinder, and a box round them.
function cage() {
  if (!run.voxels) {
    const [[, r], ys] = run.faces.map(shown);
    return [[[-r, r], ys, [-r, r]], [...ys.flatMap(y => ring(k => [onRing(r, y, k), onRing(r, y, k + 1)])),
                                    ys.map(y => [0, y, 0])]];
  }
  const box = run.voxels.map(shown), corner = k => box.map((ends, a) => ends[k >> a & 1]);
  return [box, [0, 1, 2, 3, 4, 5, 6, 7].flatMap(k => [1, 2, 4].filter(bit => !(k & bit))
    .map(bit => [corner(k), corner(k | bit)]))];
}
function drawSurface(shot) {
  const canvas = $("surface");
  if (($("turn").hidden = !(shot.voxels || run.round && gasOf(shot)))) return;
  if (surface.shot != shot) surface = {shot, quads: shot.voxels ? nets(shot.voxels) : revolved(contour(shot))};
  const [box, edges] = cage(), scale = canvas.height / Math.hypot(...box.map(([low, high]) => high - low));
  const [cy, sy, cp, sp] = [Math.cos(yaw), Math.sin(yaw), Math.cos(pitch), Math.sin(pitch)];
  const seen = point => {
    const [x, y, z] = box.map(([low, high], a) => scale * (point[a] - (low + high) / 2)), near = cy * z + sy * x;
    return [canvas.width / 2 + cy * x - sy * z, canvas.height / 2 - cp * y + sp * near, cp * near + sp * y];
  };
  const pen = canvas.getContext("2d");
  const trace = corners => { pen.beginPath(); for (const [x, y] of corners) pen.lineTo(x, y); };
  pen.clearRect(0, 0, canvas.width, canvas.height);
  pen.strokeStyle = "#98a3af";
  for (const edge of edges) { trace(edge.map(seen)); pen.stroke(); }
  for (const q of surface.quads.map(quad => quad.map(seen)).sort((p, q) => p[0][2] + p[2][2] - q[0][2] - q[2][2])) {
    const [u, v] = [0, 1].map(k => [0, 1, 2].map(a => q[k + 2][a] - q[k][a]));
    const normal = [1, 2, 0].map(a => u[a] * v[(a + 1) % 3] - u[(a + 1) % 3] * v[a]);
    const lit = Math.abs(0.85 * normal[2] - 0.3 * normal[0] - 0.43 * normal[1]) / Math.hypot(...normal) || 0;
    pen.fillStyle = pen.strokeStyle = `rgb(${25 + 125 * lit},${70 + 130 * lit},${125 + 115 * lit})`;
    trace(q); pen.closePath(); pen.fill(); pen.stroke();
  }
}
$("surface").onpointermove = event => {
  if (!event.buttons) return;
  yaw -= event.movementX / 100;
  pitch = Math.min(Math.max(pitch + event.movementY / 100, -Math.PI / 2), Math.PI / 2);
  drawSurface(surface.shot);
};
</script>
<script>
)script";

} // namespace meniscus::detail
