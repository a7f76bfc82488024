#pragma once

// A liquid whose viscosity is a function of the shear rate, sqrt(2 D:D), with D the symmetric part
// of the velocity's gradient (Bird, Armstrong and Hassager, Dynamics of Polymeric Liquids, 1987).

#include <meniscus/core/reduce.hpp>
#include <meniscus/grid/operators.hpp>
#include <meniscus/modules/module.hpp>

#include <cmath>
#include <functional>

namespace meniscus {

struct ViscosityLaw {
  std::function<double(double)> of_shear_rate;
  /// For a law that is singular at rest, this share of the flow's greatest shear rate stands in for
  /// smaller ones.
  double least_shear_rate = 0;
  /// The greatest d log(stress) / d log(shear rate), if that exceeds 1.
  double steepest_index = 1;
};

/// The stress is `consistency` times the shear rate to the power `index`.
inline ViscosityLaw power_law(double consistency, double index) {
  detail::require_positive("the consistency", consistency);
  detail::require_within("the power law's index", index, 0.05, 3);
  // What lies below a thousandth of the shear rate carries less than that of the flow.
  return {[=](double rate) { return consistency * std::pow(rate, index - 1); }, 1e-3, index};
}

/// From `at_rest` to `at_infinity`, as a power law from the shear rate 1 / `time` on.
inline ViscosityLaw carreau(double at_rest, double at_infinity, double time, double index) {
  detail::require_positive("the viscosity at rest", at_rest);
  detail::require_within("the viscosity at infinite shear", at_infinity, 0, at_rest);
  detail::require_non_negative("Carreau's time", time);
  detail::require_within("Carreau's index", index, 0.05, 3);
  return {[=](double rate) {
            return at_infinity + (at_rest - at_infinity) *
                                     std::pow(1 + detail::square(time * rate), (index - 1) / 2);
          },
          0, index};
}

/// A power law above a yield stress, which is regularised (Papanastasiou, J. Rheol. 31, 1987):
/// below it the liquid creeps at under `creep` times the rate at which the power law equals it.
inline ViscosityLaw herschel_bulkley(double yield_stress, double consistency, double index,
                                     double creep = 1e-3) {
  detail::require_positive("the yield stress", yield_stress);
  detail::require_positive("the creep", creep);
  const ViscosityLaw fluid = power_law(consistency, index);
  const double slow = creep * std::pow(yield_stress / consistency, 1 / index);
  return {[=](double rate) {
            const double plug = rate > 0 ? -std::expm1(-rate / slow) / rate : 1 / slow;
            return yield_stress * plug + fluid.of_shear_rate(detail::greater(rate, slow));
          },
          0, index};
}

/// It takes the place of the liquid's own viscosity.
template <GridPolicy G> class GeneralisedNewtonian final : public Module<G> {
  static constexpr int D = G::dimension;
  using T = typename G::Scalar;

public:
  GeneralisedNewtonian(const G& grid, ViscosityLaw law)
      : Module<G>("viscosity"), law_(std::move(law)), viscosity_(grid), solid_(grid) {
    if (!law_.of_shear_rate) {
      throw InvalidInput("the viscosity law has no function; it must have one of the shear rate");
    }
    detail::require_within("the least shear rate's share", law_.least_shear_rate, 0, 1);
    grid.solids().fill(solid_, 1);
    fill_halo(grid, solid_);
  }

  /// That of the liquid at the start of the last step.
  const CellField<G>& viscosity() const { return viscosity_; }

  void properties(const FlowState<G>& state, FlowProperties<G>& properties) override {
    const double fastest = find_shear_rates(state);
    // A singular law has no viscosity at rest, and the first instant needs none.
    const double least = law_.least_shear_rate * (fastest > 0 ? fastest : 1);
    for_each_in_order(state.grid.interior(), [&](Cell<D> cell) {
      const double rate = detail::greater<double>(viscosity_[cell], least);
      const double value = law_.of_shear_rate(rate);
      if (!std::isfinite(value) || value < 0) {
        throw SimulationError(detail::message("the liquid's viscosity is ", value,
                                              " at the shear rate ", rate,
                                              "; it must be zero or positive, and finite"));
      }
      viscosity_[cell] = static_cast<T>(value);
    });
    properties.liquid_viscosity = &viscosity_;
  }

  /// The implicit step holds the viscosity fixed, so what thickening adds to it is explicit.
  StepLimit step_limit(const FlowState<G>& state) const override {
    if (law_.steepest_index <= 1) {
      return {};
    }
    const double rate = maximum(state.grid, state.grid.interior(),
                                [metric = state.grid.metric(), mu = viscosity_.read()](Cell<D> c) {
                                  return mu[c] * sum_over_axes<D>([&](int a) {
                                           return detail::square(metric.inverse_width(a, c));
                                         });
                                });
    return {state.liquid.density / (4 * (law_.steepest_index - 1) * rate), "shear thickening"};
  }

  void keep(Archive& archive) override { archive("viscosity", viscosity_); }
  std::vector<NamedField<G>> fields() const override { return {{"viscosity", &viscosity_}}; }

private:
  /// Leaves them in the viscosity's field, and returns the greatest in the liquid.
  double find_shear_rates(const FlowState<G>& state) {
    return maximum(
        state.grid, state.grid.interior(),
        [metric = state.grid.metric(), u = state.velocity.read(), f = state.fraction.read(),
         solid = solid_.read(), out = viscosity_.view()](Cell<D> cell) {
          T squares = 2 * detail::square(midway(u[0], cell, metric.unit(0)) *
                                         inverse_radius<T>(metric, cell));
          for (int a = 0; a < D; ++a) {
            const Cell<D> along = metric.unit(a);
            squares += 2 * detail::square((u[a][cell + along] - u[a][cell]) *
                                          metric.inverse_width(a, cell));
            for (int b = 0; b < a; ++b) {
              const Cell<D> across = metric.unit(b);
              Vec<T, 2> sums{};
              for (const Cell<D> edge :
                   {cell, cell + along, cell + across, cell + along + across}) {
                const auto total = [&](const auto& field) {
                  return field[edge] + field[edge - along] + field[edge - across] +
                         field[edge - along - across];
                };
                // The gas shears far faster, and a solid's wall lies half a cell from the centre.
                const T weight = detail::clamped(2 - total(f), T(1e-6), T{1});
                const T shear = (total(solid) == 2 ? 2 : 1) *
                                (gradient(metric, u[a], b, edge) + gradient(metric, u[b], a, edge));
                sums = sums + weight * Vec<T, 2>{shear, 1};
              }
              squares += detail::square(sums[0] / sums[1]);
            }
          }
          const T rate = std::sqrt(squares);
          out[cell] = rate;
          return f[cell] < T{0.5} ? rate : 0;
        });
  }

  ViscosityLaw law_;
  CellField<G> viscosity_;
  Field<std::int8_t, D> solid_;
};

} // namespace meniscus
