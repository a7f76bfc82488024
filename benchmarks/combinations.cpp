// Cost against error of every interface, pressure model and Poisson solver, on two cases:
//
// - Hysing's rising bubble, case 1. The error is the larger relative one of the centroid at t = 3,
//   1.0817, and of the greatest rise velocity, 0.2417.
// - Daru's two bubbles without losses, at a pressure ratio of 1.001. The error is that of the
// period
//   of linear theory, 6.936 microseconds. Incompressible bubbles do not ring, and are left out.
//
// It prints a table, and draws combinations.svg into the folder given, or into out.

#include "common/flow.hpp"
#include "cost_plot.hpp"

#include <cmath>
#include <ctime>
#include <functional>
#include <iomanip>
#include <iostream>

using namespace meniscus;

SHARED_FLOW(2, Incompressible);
SHARED_FLOW(2, LowMach);
SHARED_FLOW(2, AllMach);

namespace {

using Grid = UniformGrid<2>;

template <class F>
concept PlanarFlow = Simulation<F> && std::same_as<typename F::Grid, Grid>;

template <PlanarFlow Flow> double rising_bubble(int n, typename Flow::Options options) {
  options.liquid = {.viscosity = 10};
  options.gas = {.density = 100, .viscosity = 1, .reference_pressure = 1e6};
  options.surface_tension = 24.5;
  options.gravity = {0, -0.98};
  options.pressure = 1e6;
  Flow flow(Grid({.cells = {n / 2, 2 * n}, .size = {0.5, 2}, .sides = {free_slip(), mirror()}}),
            options);
  flow.add_gas(Ball{{0.5, 0.5}, 0.25});
  double fastest = 0;
  run(flow, until(3), [&](const Flow&) { fastest = std::max(fastest, flow.gas().velocity[1]); });
  return std::max(std::abs(flow.gas().centroid[1] / 1.0817 - 1), std::abs(fastest / 0.2417 - 1));
}

template <PlanarFlow Flow> double two_bubbles(int n, const typename Flow::Options& options) {
  constexpr double period = 6.936e-6;
  Flow flow(Grid({.cells = {n, 2 * n}, .size = {50e-6, 100e-6}}), options);
  flow.add_gas(Ball{{25e-6, 25e-6}, 12e-6}, {.pressure = 1.001 * atmosphere});
  flow.add_gas(Ball{{25e-6, 75e-6}, 12e-6 * std::sqrt(1.4)});
  // The times at which the two pressures are equal are half a period apart.
  std::vector<double> crossings;
  Vec<double, 2> last{0, 1};
  run(flow, until(2 * period), [&](const Flow&) {
    const auto regions = flow.regions();
    const Vec<double, 2> now{flow.time(), regions.at(0).pressure - regions.at(1).pressure};
    if (now[1] * last[1] < 0) {
      crossings.push_back(std::lerp(last[0], now[0], last[1] / (last[1] - now[1])));
    }
    last = now;
  });
  return std::abs((crossings.at(2) - crossings.at(0)) / period - 1);
}

class Comparison {
public:
  /// `labels` name the interface, the model and the Poisson solver.
  template <PlanarFlow Flow>
  void add(const benchmarks::Labels& labels, typename Flow::Options options = {}) {
    if constexpr (requires { options.model.law; }) {
      options.model.law = GasLaw::isentropic;
    }
    if constexpr (requires { options.model.time_centred; }) {
      options.model.time_centred = true;
    }
    measure(panels_[0], labels, [&](int n) { return rising_bubble<Flow>(n, options); });
    if constexpr (Flow::Model::compressible) {
      measure(panels_[1], labels, [&](int n) { return two_bubbles<Flow>(n, options); });
    }
  }

  std::span<const benchmarks::Panel> panels() const { return panels_; }

private:
  static void measure(benchmarks::Panel& panel, const benchmarks::Labels& labels,
                      const std::function<double(int)>& error_on) {
    std::cout << "| " << panel.title << " | " << labels[0] << " | " << labels[1] << " | "
              << labels[2] << " |" << std::setprecision(2);
    benchmarks::Curve curve{labels, {}};
    for (const int n : {32, 64}) {
      const std::clock_t start = std::clock();
      try {
        const double error = error_on(n);
        const double seconds = static_cast<double>(std::clock() - start) / CLOCKS_PER_SEC;
        curve.points.push_back({seconds, error});
        std::cout << ' ' << seconds << " | " << 100 * error << "% |";
      } catch (const std::exception& error) {
        std::cout << " | " << error.what() << " |";
      }
    }
    std::cout << '\n' << std::flush;
    panel.curves.push_back(std::move(curve));
  }

  std::vector<benchmarks::Panel> panels_{{"rising bubble", {}}, {"two bubbles", {}}};
};

} // namespace

int main(int argc, char** argv) try {
  if (argc > 2 || (argc == 2 && argv[1][0] == '-')) {
    std::cerr << "usage: combinations [FOLDER]\n";
    return 2;
  }
  std::cout << "| case | interface | model | Poisson | CPU s, n = 32 | error | n = 64 | error |\n"
               "|---|---|---|---|---|---|---|---|\n";
  Comparison all;
  for (const std::string interface : {"vof", "level-set", "front"}) {
    for (const std::string poisson : {"multigrid", "fft", "method3"}) {
      all.add<examples::Flow<2, Incompressible>>({interface, "incompressible", poisson},
                                                 {.interface = {interface}, .poisson = {poisson}});
      all.add<examples::Flow<2, LowMach>>({interface, "low-mach", poisson},
                                          {.interface = {interface}, .poisson = {poisson}});
      all.add<examples::Flow<2, AllMach>>({interface, "all-mach", poisson},
                                          {.interface = {interface}, .poisson = {poisson}});
    }
  }
  // One more line adds a policy of one's own:
  // all.add<TwoPhaseFlow<Grid, Mine, LowMach, Multigrid>>({"mine", "low-mach", "multigrid"});
  const auto path = std::filesystem::path(argc == 2 ? argv[1] : "out") / "combinations.svg";
  benchmarks::draw(path, all.panels());
  std::cout << "\nThe plot is " << path << '\n';
  return 0;
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
