// Water flows along x round a part from an STL file, in a box that fits it. The part is scaled to a
// longest side of 10 mm, and the Reynolds number on that is 100. Without a file it is an
// octahedron.

#include "common/flow.hpp"

#include <algorithm>
#include <cmath>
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
    const UniformGrid<3> grid(
        {.cells = cells,
         .size = per_axis<3>([&](int axis) { return cells[axis] * width; }),
         .origin = origin,
         .sides = sides,
         .solids = {{[&](const Point<3>& x) { return scale * part((1 / scale) * x); }}},
         .processes = examples::Driver::processes()});
    examples::Flow<3, Incompressible> flow(grid, {.liquid = water, .gas = air});
    flow.set_velocity([](const Point<3>& /*place*/) { return Point<3>{0.01, 0, 0}; });
    const double box = grid.size()[0] * grid.size()[1] * grid.size()[2];
    const double staircase = (box - fluid_volume(grid)) / std::pow(scale, 3);
    driver.run(flow, {.history = {.columns = {{"solid_volume", [=] { return staircase; }}}}});
  });
}
