// A steam bubble grows in superheated water, or collapses in subcooled water, from rest.
//
// Its pressure, its saturation temperature and the water's inertia all act on each other. A bubble
// of 10 microns at +5 K has 56.105 microns after 40 microseconds, and one of 100 microns at -5 K
// has 39.562 after 100. With --scriven inertia is negligible, and the radius is 2 b sqrt(alpha t).

#include "common/flow.hpp"
#include "common/similarity.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

using namespace meniscus;
using examples::Similarity;

SHARED_FLOW(Line, LowMach);
SHARED_FLOW(Axisymmetric, LowMach);
SHARED_MODULE_OF_FLOW(Line, PhaseChange);
SHARED_MODULE_OF_FLOW(Axisymmetric, PhaseChange);

namespace {

struct Bubble {
  double radius = 10e-6;
  double superheat = 5;
  bool scriven = false;
  double cells_per_radius = 32;
  double t_end = 0;
};

const SaturationCurve curve(water_and_steam, boiling_water, steam);

/// Equal cells as far as the bubble can grow, by inertia or by heat, and then a thousand times as
/// far.
Spacing outward(const Bubble& bubble, double time) {
  double reach = bubble.radius;
  if (bubble.superheat > 0) {
    const Similarity by_heat = Similarity::scriven(bubble.superheat);
    const double excess =
        curve.pressure(water_and_steam.temperature + bubble.superheat) - atmosphere;
    reach = std::min(reach + time * std::sqrt(2 * excess / (3 * boiling_water.density)),
                     by_heat.place(by_heat.time(reach) + time));
  }
  reach += bubble.radius / 4 + 3 * std::sqrt(examples::diffusivity(boiling_water) * time);
  const double cells = std::ceil(reach / bubble.radius * bubble.cells_per_radius);
  if (cells > 1e6) {
    throw InvalidInput("the bubble needs " + std::to_string(cells) +
                       " cells; it must have at most 1e6");
  }
  return equal_cells(static_cast<int>(cells), cells * bubble.radius / bubble.cells_per_radius)
      .grown_to(1000 * reach, 1.25);
}

template <GridPolicy G>
void grow(const examples::Driver& driver, const G& grid, const Bubble& bubble) {
  constexpr int D = G::dimension;
  const double far = water_and_steam.temperature + bubble.superheat;
  examples::FlowOn<G, LowMach> flow(grid, {.liquid = boiling_water,
                                           .gas = steam,
                                           .surface_tension = bubble.scriven ? 1e-4 : 0.059,
                                           .temperature = far,
                                           .interface = {driver.interface()}});
  flow.add(PhaseChange(grid, water_and_steam));
  flow.add_gas(Ball{Point<D>{}, bubble.radius},
               {.pressure = bubble.scriven ? atmosphere : curve.pressure(far)});
  std::vector<ReferenceCurve> references;
  if (bubble.scriven) {
    const Similarity exact = Similarity::scriven(bubble.superheat);
    flow.set_temperature([&](Point<D> x) {
      return far - bubble.superheat * (1 - exact.profile(norm(x) / bubble.radius));
    });
    flow.set_velocity([&](Point<D> x) {
      return exact.speed(bubble.radius) / bubble.radius *
             std::pow(std::max(norm(x) / bubble.radius, 1.0), -3) * x;
    });
    references.push_back({"radius", "Scriven",
                          [=](double t) { return exact.place(exact.time(bubble.radius) + t); }});
  }
  // The axisymmetric grid holds half of the bubble.
  const auto radius = [&] { return std::cbrt(D * 3 * flow.gas().volume / (4 * std::numbers::pi)); };
  driver.run(flow, {.t_end = bubble.t_end,
                    .history = {.columns = {{"radius", radius}}},
                    .references = references});
}

} // namespace

int main(int argc, char** argv) {
  examples::Driver driver({.name = "vapour_bubble",
                           .about = "A steam bubble grows or collapses in water at one atmosphere.",
                           .n = 32,
                           .frames = 20});
  Bubble bubble;
  int dimension = 1;
  driver.offer_interface();
  driver.integer("--dim", dimension, 1, 2, "1 is spherical, and 2 axisymmetric");
  driver.positive("--radius", bubble.radius, "at the start, in m; 1e-3 with --scriven");
  driver.number(
      "--superheat", bubble.superheat,
      "of the water, in K; negative if subcooled, and a Jakob number of 3 with --scriven");
  driver.flag("--scriven", bubble.scriven, "from Scriven's profile, until the radius has doubled");
  driver.positive("--cells-per-radius", bubble.cells_per_radius,
                  "at the start, in place of --n; by default what the thermal layer needs");
  return driver.main(argc, argv, [&] {
    bubble.t_end = bubble.superheat > 0 ? 40e-6 : 100e-6;
    if (bubble.scriven) {
      bubble.radius = driver.given("--radius") ? bubble.radius : 1e-3;
      bubble.superheat =
          driver.given("--superheat") ? bubble.superheat : 3 * Similarity::superheat_per_jakob();
      detail::require_positive("with --scriven, the superheat", bubble.superheat);
      bubble.t_end = 3 * Similarity::scriven(bubble.superheat).time(bubble.radius);
    }
    const double time = driver.t_end(bubble.t_end);
    if (!driver.given("--cells-per-radius")) {
      // The layer is thin at first, and a collapse hangs on that time.
      const double layer =
          std::sqrt(examples::diffusivity(boiling_water) * std::max(time, bubble.t_end));
      const double needed = bubble.radius / layer * (bubble.superheat > 0 ? 8 : 25);
      bubble.cells_per_radius = driver.given("--n") ? driver.n()
                                                    : std::clamp(std::round(needed), 16.0,
                                                                 dimension == 1 ? 2048.0 : 24.0);
    }
    const Spacing spacing = outward(bubble, std::max(time, 0.0));
    const Side open = at_pressure(atmosphere);
    if (dimension == 2) {
      grow(driver,
           AxisymmetricGrid({.spacing = {spacing, spacing},
                             .sides = {.right = open, .bottom = mirror(), .top = open},
                             .processes = examples::Driver::processes()}),
           bubble);
      return;
    }
    const std::span<const double> widths = spacing.widths();
    const auto fine = static_cast<int>(
        std::ranges::count_if(widths, [&](double w) { return w < 1.001 * widths[0]; }));
    grow(driver,
         LineGrid({.cells = {fine},
                   .size = {fine * widths[0]},
                   .sides = {.right = open},
                   .geometry = Geometry::spherical,
                   .far_field = LineGrid::FarField{2 * (static_cast<int>(widths.size()) - fine),
                                                   spacing.length()},
                   .processes = examples::Driver::processes()}),
         bubble);
  });
}
