// An interface written outside the library: MTHINC's transport with the curvature of a smoothed
// fraction (Brackbill, Kothe and Zemach, J. Comput. Phys. 100, 1992).
//
// It passes the library's conformance check, and a bubble that uses it has Laplace's pressure.

#include <meniscus/interface/conformance.hpp>
#include <meniscus/meniscus.hpp>

#include <algorithm>
#include <cmath>
#include <iostream>
#include <utility>

using namespace meniscus;

namespace {

template <GridPolicy G> class SmoothedVof {
  static constexpr int D = G::dimension;

public:
  struct Options {
    int passes = 10;
  };

  SmoothedVof(const G& grid, const Options& options)
      : grid_(grid), options_(options), transport_(grid), smooth_(grid), spare_(grid),
        indicator_(grid), curvature_(grid) {}

  void add_gas(const Shape<D>& shape) { transport_.add_gas(shape); }
  void add_liquid(const Shape<D>& shape) { transport_.add_liquid(shape); }

  void advect(const FaceField<G>& velocity, double dt, double liquid_gain) {
    transport_.advect(velocity, dt, liquid_gain);
  }

  void update_curvature() {
    smoothen();
    const auto metric = grid_.metric();
    const auto rise = [=, f = smooth_.read()](Cell<D> c) {
      return per_axis<D>([&](int a) {
        return (gradient(metric, f, a, c) + gradient(metric, f, a, c + metric.unit(a))) / 2;
      });
    };
    for_each(grid_.interior(), [=, f = smooth_.read(), variance = options_.passes / 2.0,
                                kappa = curvature_.view()](Cell<D> c) {
      const double contour = -sum_over_axes<D>([&](int a) {
        const auto normal = [&](Cell<D> face) {
          auto across = 0.5 * (rise(face) + rise(face - metric.unit(a)));
          across[a] = gradient(metric, f, a, face);
          return across[a] / (norm(across) + 1e-300);
        };
        return metric.net_outflow(a, c, normal(c), normal(c + metric.unit(a)));
      });
      // The contour through the cell runs beside that of one half, which smoothing has drawn in.
      const double distance = (f[c] - 0.5) / (norm(rise(c)) + 1e-300) +
                              variance * std::pow(metric.width(0, c), 2) * contour / 2;
      kappa[c] = contour / std::clamp(1 + contour * distance / (D - 1), 0.5, 2.0);
    });
    fill_halo(grid_, curvature_);
    for_each(grid_.interior().grown(1),
             [f = fraction().read(), chi = indicator_.view()](Cell<D> c) {
               chi[c] = std::clamp(2 * f[c] - 0.5, 0.0, 1.0);
             });
  }

  const CellField<G>& fraction() const { return transport_.fraction(); }
  const CellField<G>& indicator() const { return indicator_; }
  const CellField<G>& curvature() const { return curvature_; }

private:
  void smoothen() {
    smooth_ = fraction();
    for (int pass = 0; pass < D * options_.passes; ++pass) {
      for_each(grid_.interior(),
               [unit = grid_.layout().unit(pass % D), f = smooth_.read(), out = spare_.view()](
                   Cell<D> c) { out[c] = (f[c - unit] + 2 * f[c] + f[c + unit]) / 4; });
      std::swap(smooth_, spare_);
      fill_halo(grid_, smooth_);
    }
  }

  G grid_;
  Options options_;
  Mthinc<G> transport_;
  CellField<G> smooth_;
  CellField<G> spare_;
  CellField<G> indicator_;
  CellField<G> curvature_;
};

} // namespace

int main() try {
  const std::vector<std::string> faults = interface_faults<SmoothedVof, 2>();
  for (const std::string& fault : faults) {
    std::cerr << fault << '\n';
  }

  const UniformGrid<2> grid({.cells = {64, 64}, .size = {4e-3, 4e-3}});
  TwoPhaseFlow<UniformGrid<2>, SmoothedVof, Incompressible> flow(
      grid, {.liquid = water, .gas = air, .surface_tension = 0.07});
  flow.add_gas(Ball{{2e-3, 2e-3}, 1e-3});
  run(flow, until_step(10));
  const double jump = flow.pressure()(32, 32) - flow.pressure()(0, 0);
  std::cout << faults.size() << " faults; the pressure jumps by " << jump << " Pa of 70\n";
  return faults.empty() && std::abs(jump / 70 - 1) < 0.03 ? 0 : 1;
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
