// Water flows along x round a part from an STL file, in a box that fits it. The part is scaled to a
// longest side of 10 mm, and the Reynolds number on that is 100. Without a file it is an
// octahedron. Its `solid_volume` is the sum of its shares of the cells, and `resolved_volume` is
// what the flow meets.

#include "common/flow.hpp"

#include <algorithm>
#include <cmath>
#include <iostream>
#include <string>
#include <vector>

using namespace meniscus;

SHARED_FLOW(3, Incompressible);

namespace {

Polyhedron octahedron() {
  std::vector<Facet> facets;
  facets.reserve(8);
  for (int octant = 0; octant < 8; ++octant) {
    facets.push_back(per_axis<3>([&](int corner) {
      return per_axis<3>([&](int axis) { return axis != corner ? 0 : (octant >> axis & 1) - 0.5; });
    }));
  }
  return Polyhedron(facets);
}

} // namespace

int main(int argc, char** argv) {
  examples::Driver driver({.name = "stl_part",
                           .about = "Water flows round a part. --n counts its longest side.",
                           .n = 16,
                           .t_end = 3,
                           .frames = 10});
  std::string file;
  driver.text("--stl", file, "The part, as an STL file in any unit");
  return driver.main(argc, argv, [&] {
    const Polyhedron part = driver.given("--stl") ? read_stl(file) : octahedron();
    const Point<3> extent = part.bounds().high - part.bounds().low;
    const double longest = *std::ranges::max_element(extent);
    const double scale = 0.01 / longest;
    const double width = 0.01 / driver.n();
    // A quarter of the longest side lies round it, and three quarters behind.
    const int margin = std::max(driver.n() / 4, 3);
    const auto cells = per_axis<3>([&](int axis) {
      return static_cast<int>(std::ceil(scale * extent[axis] / width)) +
             (axis == 0 ? 4 : 2) * margin;
    });
    const Point<3> origin = scale * part.bounds().low - Point<3>::filled(margin * width);
    Sides sides = Sides::all(free_slip());
    sides.left = inflow(0.01);
    sides.right = outflow();
    const Shape<3> shape([&](const Point<3>& x) { return scale * part((1 / scale) * x); },
                         {scale * part.bounds().low, scale * part.bounds().high}, true);
    UniformGrid<3>::Options box{.cells = cells,
                                .size = per_axis<3>([&](int axis) { return cells[axis] * width; }),
                                .origin = origin,
                                .sides = sides,
                                .processes = examples::Driver::processes()};
    const UniformGrid<3> empty(box);
    double volume[] = {0};
    for (const auto& [cell, share] : covered_cells(empty, shape)) {
      volume[0] += share * std::pow(width / scale, 3);
    }
    empty.communicator().sum(volume);
    box.solids = {SmoothSolid{shape}};
    const UniformGrid<3> grid(box);
    examples::Flow<3, Incompressible> flow(grid, {.liquid = water, .gas = air});
    flow.set_velocity([](const Point<3>& /*place*/) { return Point<3>{0.01, 0, 0}; });
    const double resolved = solid_volume(grid) / std::pow(scale, 3);
    if (std::abs(resolved / volume[0] - 1) > 0.05 && grid.communicator().rank() == 0) {
      std::cerr << "stl_part: warning: the flow meets a volume of " << resolved << " of the part's "
                << volume[0] << ", because walls thinner than a cell are lost; raise --n\n";
    }
    const auto drag = [&] { return wall_loads(flow).solids[0].force[0]; };
    driver.run(flow, {.history = {.columns = {{"solid_volume", [&] { return volume[0]; }},
                                              {"resolved_volume", [=] { return resolved; }},
                                              {"drag", drag}}}});
  });
}
