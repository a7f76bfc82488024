#pragma once

// A surface tension that varies along the interface. Its mean acts as the flow's own, in balance
// with the pressure. The rest is the divergence of a surface stress (Lafaurie et al., J. Comput.
// Phys. 113, 1994),
//
//   div((sigma - mean) (I - n n) delta) = ((sigma - mean) kappa n + surface gradient of sigma)
//   delta,
//
// which holds Marangoni's stress and exerts no net force. A drop's speed is the small difference of
// those two terms, so that matters more than their order.

#include <meniscus/core/reduce.hpp>
#include <meniscus/grid/operators.hpp>
#include <meniscus/interface/toolkit.hpp>
#include <meniscus/modules/scalar.hpp>

#include <functional>
#include <limits>

namespace meniscus {

/// What the surface tension at a point may depend on.
struct SurfaceState {
  Point<3> place;
  double time;
  double temperature;
  /// That of the scalar in the liquid, or zero if none is given.
  double concentration;
};

/// It takes the place of the option `surface_tension`.
template <GridPolicy G> class VariableTension final : public Module<G> {
  static constexpr int D = G::dimension;
  using T = typename G::Scalar;
  using Read = View<const T, D>;

public:
  /// `scalar` is one that has been added to the flow before.
  VariableTension(const G& grid, std::function<double(const SurfaceState&)> law,
                  const TransportedScalar<G>* scalar = nullptr)
      : Module<G>("variable_tension"), law_(std::move(law)), scalar_(scalar), mirror_(grid, false),
        smooth_(grid), excess_(grid), band_(grid.layout()) {
    if (!law_) {
      throw InvalidInput("the surface tension has no law; it must have a function of SurfaceState");
    }
  }

  void properties(const FlowState<G>& state, FlowProperties<G>& properties) override {
    const G& grid = state.grid;
    const auto metric = grid.metric();
    smoothen(state);
    const Read f = smooth_.read();
    excess_.fill(0);
    band_.select(grid.interior(), [=](Cell<D> cell) { return norm(rise(metric, f, cell)) > 0; });
    double sums[] = {0, 0};
    double greatest[] = {0};
    for_each_in_order(band_, [&](Cell<D> cell) {
      if (!grid.solids().contains(cell)) {
        const double area = norm(rise(metric, f, cell)) * metric.volume(cell);
        const double sigma = tension_at(state, cell);
        excess_[cell] = static_cast<T>(sigma);
        sums[0] += area * sigma;
        sums[1] += area;
        greatest[0] = detail::greater(greatest[0], sigma);
      }
    });
    grid.communicator().sum(sums);
    grid.communicator().maximum(greatest);
    properties.greatest_surface_tension = greatest[0];
    properties.surface_tension = mean_ = sums[1] > 0 ? sums[0] / sums[1] : 0;
    if (mean_ < 0) {
      throw SimulationError(
          detail::message("the mean surface tension is ", mean_, "; it must be zero or positive"));
    }
  }

  void accelerate(const FlowState<G>& state, FaceField<G>& acceleration) override {
    const auto metric = state.grid.metric();
    // Each fluid takes of the stress in proportion to its viscosity, for only then do the two not
    // slip past each other across the layer. The profile is symmetric, so the integral stays.
    double liquid = state.liquid.viscosity(state.ambient_temperature);
    double gas = state.gas.viscosity(state.ambient_temperature);
    if (liquid <= 0 || gas <= 0) {
      liquid = state.liquid.density;
      gas = state.gas.density;
    }
    for_each(band_, [mean = static_cast<T>(mean_), s = excess_.view(), f = state.fraction.read(),
                     skew = static_cast<T>((liquid - gas) / (liquid + gas))](Cell<D> cell) {
      s[cell] = (s[cell] - mean) * (1 + skew * (1 - 2 * without_tails(f[cell])));
    });
    fill_halo(state.grid, excess_);
    mirror_.extend(excess_);
    const auto stress = [=, f = smooth_.read(), s = excess_.read()](int a, int b, Cell<D> cell) {
      const Vec<T, D> g = rise(metric, f, cell);
      const T length = norm(g) + std::numeric_limits<T>::min();
      return s[cell] * ((a == b ? length : 0) - (a < D ? g[a] * g[b] / length : 0));
    };
    for (int a = 0; a < D; ++a) {
      band_.select(free_faces(state.grid, a), [=, s = excess_.read()](Cell<D> face) {
        return sum_over_axes<D>([&](int b) {
                 const auto size = [&](Cell<D> c) {
                   return std::abs(s[c]) + std::abs(s[c - metric.unit(a)]);
                 };
                 return size(face) + size(face - metric.unit(b)) + size(face + metric.unit(b));
               }) > 0;
      });
      for_each(
          band_,
          [=, rho = state.face_density[a], out = acceleration[a].view()](Cell<D> face) {
            const Cell<D> low = face - metric.unit(a);
            T force = (stress(a, a, face) - stress(a, a, low)) * metric.inverse_distance(a, face);
            for (int b = 0; b < D; ++b) {
              const auto on_edge = [&](Cell<D> c) {
                const Cell<D> beside = c - metric.unit(b);
                return (stress(a, b, c) + stress(a, b, beside) + stress(a, b, c - metric.unit(a)) +
                        stress(a, b, beside - metric.unit(a))) /
                       4;
              };
              force += b == a ? 0
                              : metric.net_outflow(b, face, on_edge(face),
                                                   on_edge(face + metric.unit(b)));
            }
            // A ring's hoop stress is the tension itself.
            for (const Cell<D> c : {low, face}) {
              force += a == 0
                           ? (stress(0, 0, c) - stress(D, D, c)) * inverse_radius<T>(metric, c) / 2
                           : 0;
            }
            out[face] += force / rho[face];
          },
          100);
    }
  }

private:
  /// A wide layer of stress would slow a drop.
  static T without_tails(T fraction) {
    return detail::clamped(T{0.5} + (fraction - T{0.5}) * T(1.02), T{0}, T{1});
  }

  static Vec<T, D> rise(const Metric<T, D> auto& metric, Read f, Cell<D> cell) {
    return per_axis<D>([&](int a) {
      return (f[cell + metric.unit(a)] - f[cell - metric.unit(a)]) * metric.inverse_width(a, cell) /
             2;
    });
  }

  double tension_at(const FlowState<G>& state, Cell<D> cell) const {
    const SurfaceState surface{detail::in_space(cell_centre(state.grid, cell)), state.step.time,
                               state.temperature != nullptr ? (*state.temperature)[cell]
                                                            : state.ambient_temperature,
                               scalar_ != nullptr ? scalar_->liquid_concentration(cell) : 0};
    const double sigma = law_(surface);
    if (!std::isfinite(sigma)) {
      throw SimulationError(detail::message("the surface tension is ", sigma, " at ", surface.place,
                                            "; it must be finite"));
    }
    return sigma;
  }

  /// Cuts off a profile's tails, and spreads it enough for its normals to be smooth.
  void smoothen(const FlowState<G>& state) {
    for_each(state.grid.interior(), [f = state.fraction.read(), out = smooth_.view()](Cell<D> c) {
      out[c] = without_tails(f[c]);
    });
    for (int pass = 0; pass <= D; ++pass) {
      fill_halo(state.grid, smooth_);
      mirror_.extend(smooth_);
      if (pass < D) {
        for_each(state.grid.interior(),
                 [unit = state.grid.layout().unit(pass), f = smooth_.read(), out = excess_.view()](
                     Cell<D> c) { out[c] = (f[c - unit] + 2 * f[c] + f[c + unit]) / 4; });
        std::swap(smooth_, excess_);
      }
    }
  }

  std::function<double(const SurfaceState&)> law_;
  const TransportedScalar<G>* scalar_;
  Wetting<G> mirror_;
  CellField<G> smooth_;
  /// The surface tension, and then its weighted excess over the mean. It is zero off the band.
  CellField<G> excess_;
  CellList<D> band_;
  double mean_ = 0;
};

} // namespace meniscus
