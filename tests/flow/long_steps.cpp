// Steps beyond the capillary limit, which a smooth interface takes with a filtered curvature.

#include "../memory_archive.hpp"
#include "scenes.hpp"

using namespace flow_tests;

SHARED_FLOW(2, Incompressible);
SHARED_FLOW(3, Incompressible);

namespace {

constexpr const char* filtering[] = {"vof", "front"};

/// The cells, the liquid's density and the surface tension are 1, so the viscosity is the cells'
/// Ohnesorge number.
struct Drop {
  int cells = 44;
  double radius = 13;
  double viscosity = 0.02;
  double gas_density = 1e-3;
  /// The amplitude of its lowest mode, which lies across the grid.
  double swing = 0;
  Stepping stepping{};

  double capillary_limit() const { return std::sqrt((1 + gas_density) / (2 * pi)); }

  template <int D = 2> auto flow(const char* interface) const {
    examples::Flow<D, Incompressible> made(
        UniformGrid<D>({.cells = Vec<int, D>::filled(cells), .size = Point<D>::filled(cells)}),
        {.liquid = {.density = 1, .viscosity = viscosity},
         .gas = {.density = gas_density, .viscosity = viscosity * std::sqrt(gas_density)},
         .surface_tension = 1,
         .stepping = stepping,
         .interface = {interface}});
    made.add_gas(Everywhere{});
    made.add_liquid([*this](Point<D> place) {
      const Point<D> x = place - per_axis<D>([&](int a) { return cells / 2.0 + 0.31 - 0.2 * a; });
      return norm(x) - radius * (1 + swing * std::cos(2 * std::atan2(x[1], x[0]) + 0.7));
    });
    return made;
  }
};

double greatest_energy(auto& flow, int steps) {
  double greatest = 0;
  for (int step = 0; step < steps; ++step) {
    flow.advance();
    greatest = std::max(greatest, flow.kinetic_energy());
  }
  return greatest;
}

} // namespace

TEST_CASE("a smooth drop rings at Rayleigh's frequency in under half the steps") {
  for (const char* interface : filtering) {
    INFO(std::string(interface));
    const Drop drop{.cells = 56, .radius = 16, .swing = 0.02};
    const double period = 2 * pi * std::sqrt(std::pow(drop.radius, 3) / 6);
    auto flow = drop.flow(interface);
    const auto found = peaks(flow, 2.4 * period, [&] { return flow.kinetic_energy(); });
    REQUIRE(found.size() == 5);
    CHECK(relative_error((found[4].time - found[0].time) / 2, period) < 0.015);
    CHECK(found[4].value < found[0].value);
    CHECK(flow.steps() < flow.time() / drop.capillary_limit() / 2);
  }
}

TEST_CASE("a drop comes to rest, whatever its size and viscosity") {
  for (const char* interface : filtering) {
    for (const double radius : {6.6, 10.4, 14.3}) {
      for (const double viscosity : {0.004, 0.016, 0.1, 10.0}) {
        INFO(std::string(interface), ", radius ", radius, ", viscosity ", viscosity);
        auto flow = Drop{.radius = radius,
                         .viscosity = viscosity,
                         .gas_density = viscosity > 1 ? 1 : 1e-3,
                         .stepping = {.creeping_tolerance = 0}}
                        .flow(interface);
        // A front starts at rest.
        const double first = std::max(greatest_energy(flow, 400), 1e-12);
        greatest_energy(flow, 800);
        CHECK(greatest_energy(flow, 400) < first);
      }
    }
  }
}

TEST_CASE("a very viscous drop rests in 3D, at the capillary limit and beyond it") {
  for (const double tolerance : {0.0, Stepping{}.ripple_tolerance}) {
    auto flow = Drop{.cells = 32,
                     .radius = 10.6,
                     .viscosity = 3,
                     .gas_density = 1,
                     .stepping = {.creeping_tolerance = 0, .ripple_tolerance = tolerance}}
                    .flow<3>("vof");
    const double first = greatest_energy(flow, 30);
    greatest_energy(flow, 30);
    CHECK(greatest_energy(flow, 30) < first);
  }
}

TEST_CASE("the step keeps to the capillary limit where it must, or is told to") {
  const auto limits = [](const Drop& drop, const char* interface) {
    auto flow = drop.flow(interface);
    greatest_energy(flow, 30);
    CHECK(flow.step_limit().name == "capillarity");
    return flow.step_limit().dt / drop.capillary_limit();
  };
  for (const char* interface : filtering) {
    CHECK(limits({}, interface) > 2);
    CHECK(limits({.radius = 7}, interface) == doctest::Approx(1));
    CHECK(limits({.stepping = {.ripple_tolerance = 0}}, interface) == doctest::Approx(1));
    CHECK(limits({.stepping = {.capillary = 0.5}}, interface) == doctest::Approx(0.5));
  }
  CHECK(limits({.viscosity = 0.005}, "vof") == doctest::Approx(1));
  CHECK(limits({.stepping = {.ripple_tolerance = 1e-6}}, "vof") == doctest::Approx(1));
  CHECK(limits({}, "level-set") == doctest::Approx(1));
  CHECK_THROWS_WITH_AS(Drop{.stepping = {.ripple_tolerance = 0.5}}.flow("vof"),
                       doctest::Contains("ripple tolerance"), InvalidInput);
}

TEST_CASE("at a contact line only the front takes long steps, and it rests at Jurin's height") {
  const double half_gap = 16;
  const double height = 20.3;
  for (const double angle : {30 * degree, 55 * degree}) {
    INFO("angle ", angle);
    const auto meniscus = [&](const char* interface) {
      const Side plate = no_slip().with_contact_angle(angle).with_slip_length(3);
      const Side open = at_pressure(atmosphere);
      examples::Flow<2, Incompressible> flow(
          UniformGrid<2>(
              {.cells = {16, 40}, .size = {half_gap, 40}, .sides = {mirror(), plate, open, open}}),
          {.liquid = {.density = 1, .viscosity = 0.5},
           .gas = {.density = 1e-3, .viscosity = 5e-4},
           .surface_tension = 1,
           .gravity = {0, -std::cos(angle) / (half_gap * height)},
           .interface = {interface}});
      flow.add_gas([](Point<2> x) { return 18 - x[1]; });
      return flow;
    };
    auto front = meniscus("front");
    const double swinging = greatest_energy(front, 500);
    run(front, until(3000));
    CHECK(greatest_energy(front, 500) < 1e-4 * swinging);
    // The gas's weight lowers it by 0.02.
    CHECK(relative_error(40 - front.gas().volume / half_gap, height - 0.02) < 0.002);
    CHECK(front.step_limit().dt > 2 * Drop{}.capillary_limit());
    auto vof = meniscus("vof");
    greatest_energy(vof, 1000);
    CHECK(vof.step_limit().dt == doctest::Approx(Drop{}.capillary_limit()));
  }
}

TEST_CASE("a restart changes no bit while the step's gain recovers") {
  for (const char* interface : filtering) {
    // The ends of its long axis are too sharp for the full gain.
    const Drop drop{.swing = 0.08};
    auto unbroken = drop.flow(interface);
    greatest_energy(unbroken, 30);
    decltype(unbroken) restarted(unbroken.grid(), unbroken.options());
    copy_state(unbroken, restarted);
    CHECK(greatest_energy(restarted, 20) == greatest_energy(unbroken, 20));
    CHECK(restarted.time() == unbroken.time());
    CHECK(unbroken.step_limit().dt > 1.1 * drop.capillary_limit());
  }
}
