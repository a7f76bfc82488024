#pragma once

// One over the viscosity of each cell. A mixed cell has the mean viscosity of its phases, so it
// moves with the more viscous one. But shear across an interface meets the phases in series, and
//
//   f / mu_gas + (1 - f) / mu_liquid - 1 / (f mu_gas + (1 - f) mu_liquid)
//
// of the fluidity is then missing. The neighbour on the thinner fluid's side gets it, which makes
// layered flow second order wherever the interface lies in its cell.

#include <meniscus/core/cell_list.hpp>
#include <meniscus/grid/halo.hpp>
#include <meniscus/physics/fluids.hpp>

#include <memory>

namespace meniscus::detail {

template <GridPolicy G> class Fluidity {
  static constexpr int D = G::dimension;
  using T = typename G::Scalar;
  using Read = View<const T, D>;

public:
  [[gnu::cold]] Fluidity(const G& grid, const Liquid& liquid, const Gas& gas)
      : grid_(grid), liquid_(liquid.viscosity), gas_(gas.viscosity),
        missing_(std::make_unique_for_overwrite<T[]>(
            static_cast<std::size_t>(grid.layout().storage_size()))) {}

  /// Fills `fluidity` and one layer of its halo; `band` is scratch. A field that is `given`, for
  /// the liquid and for the gas, takes the place of that fluid's viscosity. `temperature(cell,
  /// is_gas)` is asked only for a fluid whose viscosity depends on it.
  template <std::invocable<Cell<D>, bool> Temperature>
  void mix(const CellField<G>& fraction, const CellField<G>* distance,
           Vec<const CellField<G>*, 2> given, const Temperature& temperature, CellList<D>& band,
           CellField<G>& fluidity) {
    const auto viscosity = [&](Cell<D> c, bool in_gas) -> double {
      if (const CellField<G>* field = given[in_gas ? 1 : 0]) {
        return (*field)[c];
      }
      const Property& law = in_gas ? gas_ : liquid_;
      return law.is_constant()
                 ? law(0)
                 : evaluate(law, in_gas ? "the gas's viscosity" : "the liquid's viscosity",
                            temperature(c, in_gas));
    };
    const auto out = fluidity.view();
    sharpen(fraction.read(), distance, band, fluidity);
    for (std::ptrdiff_t item = 0; item < band.size(); ++item) {
      missing_[item] = missing(fraction.read(), fluidity.read(), band[item], viscosity);
    }
    if (liquid_.is_constant() && gas_.is_constant() && given[0] == nullptr && given[1] == nullptr) {
      for_each(grid_.interior(),
               [=, liquid = static_cast<T>(liquid_(0)), gas = static_cast<T>(gas_(0))](Cell<D> c) {
                 out[c] = 1 / ((1 - out[c]) * liquid + out[c] * gas);
               });
    } else {
      for_each_in_order(grid_.interior(), [&](Cell<D> c) {
        const T f = out[c];
        out[c] = 1 / static_cast<T>((f < 1 ? (1 - f) * viscosity(c, false) : 0) +
                                    (f > 0 ? f * viscosity(c, true) : 0));
      });
    }
    for (std::ptrdiff_t item = 0; item < band.size(); ++item) {
      out[band[item]] += missing_[item];
    }
    fill_halo(grid_, fluidity, {.width = 1});
  }

private:
  /// Gives `sharp` a fraction that goes from 0 to 1 within one cell, and `band` the cells round
  /// it. The tail of a smooth profile would make a cell of gas many times too viscous.
  [[gnu::noinline]] void sharpen(Read f, const CellField<G>* distance, CellList<D>& band,
                                 CellField<G>& sharp) const {
    const auto out = sharp.view();
    const auto metric = grid_.metric();
    if (distance != nullptr) {
      for_each(grid_.interior(), [=, d = distance->read()](Cell<D> cell) {
        T scale = 0;
        for_each_axis<D>([&](int a) { scale = greater(scale, metric.inverse_width(a, cell)); });
        out[cell] = clamped(T{0.5} + scale * d[cell], T{0}, T{1});
      });
    } else {
      band.select(grid_.interior(), [=](Cell<D> cell) {
        out[cell] = f[cell];
        return f[cell] * (1 - f[cell]) != 0;
      });
      for_each(band, [=](Cell<D> cell) { out[cell] = gathered(metric, f, cell); }, 5);
    }
    fill_halo(grid_, sharp, {.width = 1});
    band.select(grid_.interior(), [=](Cell<D> cell) {
      const auto mixing = [&](Cell<D> c) { return out[c] * (1 - out[c]); };
      const T beside = sum_over_axes<D>(
          [&](int a) { return mixing(cell - metric.unit(a)) + mixing(cell + metric.unit(a)); });
      return (int{mixing(cell) == 0} & int{beside != 0}) != 0;
    });
  }

  /// The cell's fraction once each phase in a line of three cells has settled to its own end.
  static T gathered(const Metric<T, D> auto& metric, Read f, Cell<D> cell) {
    const Vec<T, 2> sums = sum_over_axes<D>([&](int a) {
      const T below = f[cell] - f[cell - metric.unit(a)];
      const T above = f[cell + metric.unit(a)] - f[cell];
      const T line = clamped(3 * f[cell] + above - below - 1, T{0}, T{1});
      // A film has no ends to settle to.
      return square(std::abs(below) + std::abs(above)) *
             Vec<T, 2>{below * above >= 0 ? line : f[cell], 1};
    });
    return sums[1] > 0 ? sums[0] / sums[1] : f[cell];
  }

  /// What a pure cell takes from its mixed neighbours, by how squarely their interface faces it.
  T missing(Read f, Read sharp, Cell<D> cell,
            const std::invocable<Cell<D>, bool> auto& viscosity) const {
    const auto metric = grid_.metric();
    const bool gas = sharp[cell] > T{0.5};
    const double own = viscosity(cell, gas);
    const double other = viscosity(cell, !gas);
    double total = 0;
    for (int side = 0; side < 2 * D && own > 0 && own < other; ++side) {
      const int axis = side / 2;
      const Cell<D> beside = cell + (2 * (side % 2) - 1) * metric.unit(axis);
      const double share = gas ? sharp[beside] : 1 - sharp[beside];
      if (share * (1 - share) > 0) {
        const Vec<double, D> rise = per_axis<D>([&](int a) -> double {
          return (f[beside + metric.unit(a)] - f[beside - metric.unit(a)]) *
                 metric.inverse_width(a, beside);
        });
        // Beyond some ten degrees the edges' harmonic means are too soft for the stretching of the
        // interface, by about as much as the cells are too stiff for its shear.
        const double aligned = rise[axis] != 0 ? square(rise[axis]) / dot(rise, rise) : 0;
        const double facing = ramp(aligned, 0.96, 0.99);
        total += facing * metric.width(axis, beside) * metric.inverse_width(axis, cell) *
                 (share / own + (1 - share) / other - 1 / (share * own + (1 - share) * other));
      }
    }
    return static_cast<T>(total);
  }

  G grid_;
  Property liquid_;
  Property gas_;
  std::unique_ptr<T[]> missing_;
};

} // namespace meniscus::detail
