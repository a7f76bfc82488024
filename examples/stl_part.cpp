// Water flows along x round a part from an STL file, in a box that fits it. The part is scaled to a
// longest side of 10 mm, and the Reynolds number on that is 100. Without a file it is an
// octahedron.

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

/// From evenly scattered points, which also find walls that pass between the cells' centres.
double rough_volume(const Polyhedron& part) {
  constexpr int points = 50000;
  const auto [low, high] = part.bounds();
  const Point<3> extent = high - low;
  int inside = 0;
  for (int k = 0; k < points; ++k) {
    const auto coordinate = [&](int a) {
      return low[a] + extent[a] * std::fmod(k * std::sqrt(2 + a * (a + 1) / 2.0), 1);
    };
    inside += part(per_axis<3>(coordinate)) < 0 ? 1 : 0;
  }
  return extent[0] * extent[1] * extent[2] * inside / points;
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
    const UniformGrid<3> grid({.cells = cells,
                               .size = per_axis<3>([&](int axis) { return cells[axis] * width; }),
                               .origin = origin,
                               .sides = sides,
                               .solids = {SmoothSolid<3>{[&](const Point<3>& x) {
                                 return scale * part((1 / scale) * x);
                               }}},
                               .processes = examples::Driver::processes()});
    examples::Flow<3, Incompressible> flow(grid, {.liquid = water, .gas = air});
    flow.set_velocity([](const Point<3>& /*place*/) { return Point<3>{0.01, 0, 0}; });
    const double volume = solid_volume(grid) / std::pow(scale, 3);
    if (const double whole = rough_volume(part);
        volume < 0.8 * whole && grid.communicator().rank() == 0) {
      std::cerr << "stl_part: warning: the flow meets a volume of " << volume << " of the part's "
                << whole << ", because walls thinner than a cell are lost; raise --n\n";
    }
    const auto drag = [&] { return wall_loads(flow).solids[0].force[0]; };
    driver.run(
        flow, {.history = {.columns = {{"solid_volume", [=] { return volume; }}, {"drag", drag}}}});
  });
}
