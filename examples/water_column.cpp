// A column of water oscillates between two columns of isentropic air in a closed tube
// (Daru et al., J. Comput. Phys. 229, 2010, section 4).
//
// The period is 1.5332, and the pressure peaks at 1.5679. The single-pressure scheme, as
// published, follows that at --acoustic-cfl 1 and damps it at 100.

#include "common/flow.hpp"

#include <algorithm>
#include <cmath>

using namespace meniscus;

SHARED_FLOW(1, LowMach);
SHARED_FLOW(1, AllMach);

namespace {

struct Flags {
  std::string pressure = "low-mach";
  double acoustic_cfl = 100;
  double speed = 1;
  double half_width = 0.1;
  bool time_centred = false;
};

template <template <class> class Model>
void oscillate(const examples::Driver& driver, const Flags& flags,
               const typename Model<UniformGrid<1>>::Options& model) {
  const double sound_in_water = 144.94;
  const double max_step =
      flags.acoustic_cfl * (2.0 / driver.n()) / (std::abs(flags.speed) + sound_in_water);
  const UniformGrid<1> grid({.cells = {driver.n()},
                             .size = {2},
                             .origin = {-1},
                             .processes = examples::Driver::processes()});
  examples::Flow<1, Model> flow(grid, {.liquid = {.density = 1},
                                       .gas = {.density = 1e-3, .reference_pressure = 1},
                                       .pressure = 1,
                                       .stepping = {.cfl = 0.7, .max_step = max_step},
                                       .interface = {driver.interface()},
                                       .model = model});
  flow.add_gas(Box{{-1}, {-flags.half_width}});
  flow.add_gas(Box{{flags.half_width}, {1}});
  flow.set_velocity([&](Point<1> x) {
    return Point<1>{flags.speed * std::min(1.0, (1 - std::abs(x[0])) / (1 - flags.half_width))};
  });
  // At the peak the air holds all of the water's kinetic energy.
  const double air = 1 - flags.half_width;
  double squeeze = 0.5;
  for (double step = 0.25; step > 1e-12; step /= 2) {
    const double stored =
        air * (std::pow(1 - squeeze, -0.4) + std::pow(1 + squeeze, -0.4) - 2) / 0.4;
    squeeze += stored < flags.half_width * flags.speed * flags.speed ? step : -step;
  }
  const Column velocity{"velocity", [&] {
                          return probe(grid, flow.face_velocity(),
                                       {flow.gas_regions().volumes()[0] - 1 + flags.half_width})[0];
                        }};
  driver.run(flow, {.history = {.columns = {velocity}},
                    .references = {examples::level("pressure_0", "peak with massless air",
                                                   std::pow(1 - squeeze, -1.4))}});
}

} // namespace

int main(int argc, char** argv) {
  examples::Driver driver(
      {.name = "water_column",
       .about = "Water oscillates between two columns of air in the tube from -1 to 1.",
       .n = 80,
       .t_end = 10,
       .frames = 20});
  Flags flags;
  driver.offer_interface();
  driver.choice("--pressure", flags.pressure, {"low-mach", "all-mach"}, "the pressure model");
  driver.positive("--acoustic-cfl", flags.acoustic_cfl,
                  "the longest step, in cells crossed by sound in water (144.94)");
  driver.number("--u0", flags.speed, "the water's initial velocity");
  driver.positive("--half-width", flags.half_width, "half the length of the water, below 1");
  driver.flag("--time-centred", flags.time_centred,
              "for all-mach: second order in time, holding each region's mass");
  return driver.main(argc, argv, [&] {
    if (flags.half_width >= 1) {
      throw InvalidInput("--half-width is " + std::to_string(flags.half_width) +
                         "; it must be below 1");
    }
    if (flags.pressure == "low-mach") {
      oscillate<LowMach>(driver, flags, {.law = GasLaw::isentropic});
    } else {
      oscillate<AllMach>(driver, flags,
                         {.law = GasLaw::isentropic,
                          .time_centred = flags.time_centred,
                          .conserve_mass = flags.time_centred});
    }
  });
}
