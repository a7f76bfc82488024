// A shock in a liquid meets an interface that moves towards it: Bachmann et al., Computers & Fluids
// 86 (2013), sections 4.2 and 4.3. They meet at x = 0, and the flow is then a Riemann problem.
// Expected: star pressure 13.881 and velocity 1.8767, or 7.4850e6 Pa and 2361.4 m/s for water-air.

#include "common/compressible.hpp"

#include <meniscus/adaptive/adaptive.hpp>

#include <cmath>
#include <string>

using namespace meniscus;

namespace {

struct Meeting {
  RiemannState shocked;
  RiemannState liquid;
  RiemannState gas;
  /// The ends of the tube, and where the shock and the interface start.
  double left, shock, interface, right;
  double time;
};

constexpr Meeting academic{.shocked = {3.4884, 1.1333, 23.333, {2, 7}},
                           .liquid = {2, -1, 2, {2, 7}},
                           .gas = {1, -1, 2, {1.4, 0}},
                           .left = -5,
                           .shock = -4,
                           .interface = 1,
                           .right = 2,
                           .time = 1};

constexpr Meeting water_air{.shocked = {1620.6, 1087.1, 3.6801e9, stiffened_water},
                            .liquid = {1000, -100, 1e5, stiffened_water},
                            .gas = {1, -100, 1e5, stiffened_air},
                            .left = -4,
                            .shock = -3,
                            .interface = 0.1,
                            .right = 2,
                            .time = 1e-3};

} // namespace

int main(int argc, char** argv) {
  examples::Driver driver(
      {.name = "shock_interface",
       .about = "A shock in a liquid meets a gas (Bachmann et al., sections 4.2 and 4.3)",
       .n = 3200});
  examples::SchemeFlags scheme(driver);
  std::string name = "academic";
  driver.choice("--case", name, {"academic", "water-air"}, "Section 4.2, or 4.3 in SI units");
  int levels = 0;
  double tolerance = 1e-4;
  driver.positive("--tolerance", tolerance, "Of the adaptive grid's details");
  driver.integer(
      "--levels", levels, 0, 20,
      "If given, adapt the grid, with 100 x 2^levels cells at the finest, in place of --n");

  return driver.main(argc, argv, [&] {
    const Meeting& meeting = name == "academic" ? academic : water_air;
    const double length = meeting.right - meeting.left;
    const auto options = [&]<Restartable Flow>() {
      return typename Flow::Options{.liquid = meeting.liquid.fluid,
                                    .gas = meeting.gas.fluid,
                                    .ambient = examples::fluid_state(meeting.liquid),
                                    .order = scheme.order(),
                                    .scheme = {scheme.kind()}};
    };
    const auto set_up = [&](Restartable auto& flow) {
      flow.add_liquid(HalfSpace<1>({meeting.shock}, {1}), examples::fluid_state(meeting.shocked));
      flow.add_gas(HalfSpace<1>({meeting.interface}, {-1}), examples::fluid_state(meeting.gas));
    };
    const RiemannSolution afterwards = solve_riemann(meeting.shocked, meeting.gas);
    const auto exact = [&](double x, double t) {
      if (t > meeting.time) {
        return afterwards.at(x / (t - meeting.time));
      }
      const double to_go = 1 - t / meeting.time;
      if (x < meeting.shock * to_go) {
        return meeting.shocked;
      }
      return x > meeting.interface * to_go ? meeting.gas : meeting.liquid;
    };
    if (driver.given("--levels")) {
      using Flow = examples::ShockFlow<LineGrid>;
      Adaptive<Flow> flow({.size = {length},
                           .finest = std::ldexp(length / 100, -levels),
                           .tolerance = tolerance,
                           .origin = {meeting.left},
                           .sides = Sides::all(non_reflecting()),
                           .processes = examples::Driver::processes()},
                          options.operator()<Flow>(), set_up);
      examples::run_with_profile(driver, flow, 1.5 * meeting.time, exact);
      return;
    }
    using Flow = examples::ShockFlow<UniformGrid<1>>;
    Flow flow(UniformGrid<1>({.cells = {driver.n()},
                              .size = {length},
                              .origin = {meeting.left},
                              .sides = Sides::all(non_reflecting()),
                              .processes = examples::Driver::processes()}),
              options.operator()<Flow>());
    set_up(flow);
    examples::run_with_profile(driver, flow, 1.5 * meeting.time, exact);
  });
}
