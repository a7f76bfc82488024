// A bubble rises in a closed column (Hysing et al., Int. J. Numer. Meth. Fluids 60, 2009; in 3D,
// Adelsberger et al., WCCM XI, 2014).
//
// At t = 3 the centroid of case 1 is at 1.0817 in 2D and 1.471 in 3D; that of case 2 near 1.13.
// With --temperature-ratio the gas is compressible and starts colder than the liquid, as in
// Dalla Barba et al., section 4.2. It cannot swell in the closed column, so its pressure rises.
// They give no conductivity; here the gas's Prandtl number is 0.7.

#include "common/flow.hpp"

using namespace meniscus;

SHARED_FLOW(2, Incompressible);
SHARED_FLOW(3, Incompressible);
SHARED_FLOW(2, LowMach);
SHARED_FLOW(3, LowMach);

namespace {

struct Flags {
  int number = 1;
  int dimension = 2;
  bool half = false;
  double temperature_ratio = 1;
};

template <int D> UniformGrid<D> column(int n, bool half) {
  if (half && n % 2 != 0) {
    throw InvalidInput("--n is " + std::to_string(n) + "; with --half it must be even");
  }
  const Side wall = D == 2 ? free_slip() : no_slip();
  return UniformGrid<D>({.cells = per_axis<D>([&](int axis) {
                           return axis == 1 ? 2 * n : (axis == 0 && half ? n / 2 : n);
                         }),
                         .size = per_axis<D>([&](int axis) {
                           return axis == 1 ? 2.0 : (axis == 0 && half ? 0.5 : 1.0);
                         }),
                         .sides = {.left = wall, .right = half ? mirror() : wall},
                         .processes = examples::Driver::processes()});
}

template <int D, template <class> class Model>
void rise(const examples::Driver& driver, const Flags& flags) {
  const bool first = flags.number == 1;
  const double pressure = 9e4;
  Gas gas{
      .density = first ? 100.0 : 1.0, .viscosity = first ? 1 : 0.1, .reference_pressure = pressure};
  gas.reference_temperature = pressure / (300 * gas.density);
  gas.conductivity = gas.viscosity(0) * gas.specific_heat() / 0.7;
  const Liquid liquid{.density = 1000,
                      .viscosity = 10,
                      .conductivity = 20 * gas.conductivity(0),
                      .specific_heat = 4.18 * gas.specific_heat()};
  examples::Flow<D, Model> flow(column<D>(driver.n(), flags.half),
                                {.liquid = liquid,
                                 .gas = gas,
                                 .surface_tension = first ? 24.5 : 1.96,
                                 .gravity = {0, -0.98},
                                 .pressure = pressure,
                                 .temperature = gas.reference_temperature,
                                 .interface = {driver.interface()},
                                 .poisson = {driver.poisson()}});
  flow.add_gas(Ball(Point<D>::filled(0.5), 0.25),
               {.temperature = gas.reference_temperature / flags.temperature_ratio});
  const Column motion = [&](HistoryRow& row) {
    const GasMoments<D> bubble = flow.gas();
    row.add("centroid", bubble.centroid[1]);
    row.add("rise_velocity", bubble.velocity[1]);
    row.add("volume", (flags.half ? 2 : 1) * bubble.volume);
  };
  driver.run(
      flow, {.history = {.columns = {motion}, .diagnostics = Model<UniformGrid<D>>::compressible}});
}

} // namespace

int main(int argc, char** argv) {
  examples::Driver driver({.name = "rising_bubble",
                           .about = "Hysing's bubble of radius 0.25 rises in a 1 x 2 column.",
                           .n = 64,
                           .t_end = 3,
                           .frames = 30});
  Flags flags;
  driver.offer_interface();
  driver.offer_poisson();
  driver.integer("--case", flags.number, 1, 2,
                 "1: density ratio 10; 2: ratio 1000 and weak surface tension");
  driver.integer("--dim", flags.dimension, 2, 3, "the dimension");
  driver.flag("--half", flags.half,
              "compute one side of a mirror plane; --n and the volume still count the whole. "
              "Case 1 in 2D then defaults to --n 80 --interface front");
  driver.positive("--temperature-ratio", flags.temperature_ratio,
                  "the liquid's temperature over the gas's; giving it makes the gas compressible");
  return driver.main(argc, argv, [&] {
    if (driver.given("--temperature-ratio")) {
      (flags.dimension == 2 ? rise<2, LowMach> : rise<3, LowMach>)(driver, flags);
    } else {
      if (flags.half && flags.number == 1 && flags.dimension == 2) {
        // The cheapest way to a rise velocity within 1e-3 of the reference.
        driver.prefer(80, "front");
      }
      (flags.dimension == 2 ? rise<2, Incompressible> : rise<3, Incompressible>)(driver, flags);
    }
  });
}
