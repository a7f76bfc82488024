// A Riemann problem between two stiffened gases, by default that of Bachmann et al., Computers &
// Fluids 86 (2013), section 4.1. Expected: the exact solution, which profile.csv holds too.

#include "common/compressible.hpp"

#include <algorithm>
#include <array>
#include <cmath>

using namespace meniscus;

namespace {

RiemannState riemann_state(const std::array<double, 5>& values) {
  return {values[0], values[1], values[2], {values[3], values[4]}};
}

/// A time at which the waves are still within the tube.
double short_time(const RiemannSolution& solution) {
  double fastest = 0;
  for (const RiemannState& state :
       {solution.left, solution.left_star, solution.right_star, solution.right}) {
    const double sound = state.density > 0 ? state.sound_speed() : 0;
    fastest = std::max(fastest, std::abs(state.velocity) + sound);
  }
  return 0.8 / fastest;
}

} // namespace

int main(int argc, char** argv) {
  examples::Driver driver({.name = "shock_tube",
                           .about = "A jump at 0 in [-1, 1], with the liquid on its left and the "
                                    "gas on its right (Bachmann et al., section 4.1, to t = 0.4)",
                           .n = 800});
  examples::SchemeFlags scheme(driver);
  std::array<double, 5> left{2, 0.5, 2, 2, 1};
  std::array<double, 5> right{1, 0.5, 1, 1.4, 0};
  driver.numbers("--left", left, "RHO U P GAMMA PI on the left, in any consistent units");
  driver.numbers("--right", right, "RHO U P GAMMA PI on the right");

  return driver.main(argc, argv, [&] {
    const RiemannSolution exact = solve_riemann(riemann_state(left), riemann_state(right));
    const UniformGrid<1> grid({.cells = {driver.n()},
                               .size = {2},
                               .origin = {-1},
                               .sides = Sides::all(non_reflecting()),
                               .processes = examples::Driver::processes()});
    examples::ShockFlow<UniformGrid<1>> flow(grid, {.liquid = exact.left.fluid,
                                                    .gas = exact.right.fluid,
                                                    .ambient = examples::fluid_state(exact.left),
                                                    .order = scheme.order(),
                                                    .scheme = {scheme.kind()}});
    flow.add_gas(HalfSpace<1>({0}, {-1}), examples::fluid_state(exact.right));

    const bool own_states = driver.given("--left") || driver.given("--right");
    examples::run_with_profile(
        driver, flow, own_states ? short_time(exact) : 0.4, [&](double x, double t) {
          return t > 0 ? exact.at(x / t) : (x > 0 ? exact.right : exact.left);
        });
  });
}
