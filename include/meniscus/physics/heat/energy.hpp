#pragma once

// The energy equation, rho c_p DT/Dt = div(k grad T) + q + dP/dt, the last term in the gas alone.
//
// Conduction comes before the projection, which needs the gas's expansion; advection comes after
// it, between two halves of conduction's increment. Each phase is advected with its own ghost
// values, so no heat crosses the interface but by conduction.

#include <meniscus/interface/common/wetting.hpp>
#include <meniscus/physics/heat/conduction.hpp>
#include <meniscus/physics/heat/weno.hpp>

#include <cmath>

namespace meniscus::detail {

template <GridPolicy G> class Energy {
  static constexpr int D = G::dimension;
  using T = typename G::Scalar;
  using Read = View<const T, D>;

public:
  Energy(const G& grid, const Liquid& liquid, const Gas& gas, const SpaceTimeValue& source,
         double ambient, const Stepping& stepping)
      : grid_(grid), stepping_(stepping), temperature_(grid), rate_(grid), advection_(grid),
        middle_(grid), ghost_(grid), rate_ghost_(grid), heat_(grid), phases_(grid),
        conduction_(grid, liquid, gas, source, ambient, stepping.diffusion), mirror_(grid, false) {}

  const CellField<G>& temperature() const { return temperature_; }
  const CellField<G>& heating() const { return conduction_.heating(); }
  const ThermalSides<G>& sides() const { return conduction_.sides(); }
  GasHeat<G>& gas() { return heat_; }
  const GasHeat<G>& gas() const { return heat_; }

  void start(const CellField<G>& fraction, const CellField<G>& temperature) {
    temperature_ = temperature;
    set_inert_solids(temperature_, 0);
    phases_.update(fraction);
    follow();
  }

  /// Finds the rate of conduction over the step, and with it the gas's expansion.
  [[gnu::cold]] void conduct(const CellField<G>& fraction, const GasMatter<G>* matter,
                             const StepTimes& step) {
    const auto middle = middle_.view();
    for_each(grid_.interior(),
             [=, now = temperature_.read(), rate = rate_.read(), advection = advection_.read(),
              half = static_cast<T>(step.dt / 2)](Cell<D> c) {
               middle[c] = greater(now[c] + half * (rate[c] + advection[c]), now[c] / 2);
             });
    sides().fill_halo(middle_, step.time + step.dt / 2);
    conduction_.set_properties(fraction, phases_, temperature_, middle_, matter, step.dt);
    conduction_.update(fraction, middle_, matter, step, rate_);
    fill_halo(grid_, rate_, {.width = 1});
    phases_.extend(rate_, rate_ghost_);
    measure_bend(step.dt);
    if (matter != nullptr) {
      phases_.extend_gas(conduction_.adiabatic_share(), heat_.adiabatic_share);
      for_each(grid_.interior(),
               [f = fraction.read(), own = rate_.read(), ghost = rate_ghost_.read(),
                gas = heat_.temperature.read(), warming = heat_.warming.view(),
                half = static_cast<T>(step.dt / 2)](Cell<D> c) {
                 const T rate = pick(f[c] > T{0.5}, own[c], ghost[c]);
                 warming[c] = rate / greater(gas[c] + half * rate, gas[c] / 2);
               });
    }
  }

  /// Moves the temperature to where the interface now is, by the midpoint rule.
  [[gnu::cold]] void advect(const FaceField<G>& velocity, const CellField<G>& fraction,
                            const StepTimes& step) {
    const auto half = static_cast<T>(step.dt / 2);
    const auto temperature = temperature_.view();
    const auto rate = rate_.view();
    const auto advection = advection_.view();
    const auto layer = phases_.layer().read();
    const auto f = fraction.read();
    const auto ghost = ghost_.read();
    const auto changes_phase = [=](Cell<D> c) { return (f[c] > T{0.5}) != (layer[c] > 0); };
    for_each(grid_.interior(), [=](Cell<D> c) { temperature[c] += half * rate[c]; });
    find_advection(velocity, temperature_, phases_.layer(), 0, step);
    for_each(grid_.interior(), [=, middle = middle_.view()](Cell<D> c) {
      middle[c] = temperature[c] + half * advection[c];
      temperature[c] = pick(changes_phase(c), ghost[c], temperature[c]);
    });
    find_advection(velocity, middle_, fraction, T{0.5}, step);
    for_each(grid_.interior(),
             [=, rate_ghost = rate_ghost_.read(), left = middle_.view()](Cell<D> c) {
               left[c] = pick(changes_phase(c), left[c] + half * rate[c], 0);
               rate[c] = pick(changes_phase(c), rate_ghost[c], rate[c]);
               temperature[c] += half * (2 * advection[c] + rate[c]);
             });
    phases_.update(fraction);
    take_left_heat(f, middle_);
    follow();
  }

  /// Takes over a pressure model's correction of the gas's temperature.
  [[gnu::cold]] void accept_compression() {
    for_each(grid_.interior(), [layer = phases_.layer().read(), gas = heat_.temperature.read(),
                                temperature = temperature_.view()](Cell<D> c) {
      temperature[c] = pick(layer[c] > 0, gas[c], temperature[c]);
    });
  }

  /// One over the time in which conduction evens out neighbouring cells, before the first step.
  double first_rate(const CellField<G>& fraction, const GasMatter<G>* matter) {
    conduction_.set_properties(fraction, phases_, temperature_, temperature_, matter, 0);
    return conduction_.fastest_rate();
  }

  StepLimit step_limit() const {
    const StepLimit accuracy{accurate_step_, "temperature"};
    return stepping_.diffusion == Diffusion::implicit
               ? accuracy
               : stricter(accuracy, {0.9 / conduction_.fastest_rate(), "conduction"});
  }

  /// The fraction has been loaded before.
  [[gnu::cold]] void keep(Archive& archive, const CellField<G>& fraction) {
    archive("temperature", temperature_);
    archive("temperature_rate", rate_);
    archive("temperature_advection", advection_);
    archive("gas_temperature", heat_.temperature);
    archive("lowest_temperature", lowest_);
    archive("highest_temperature", highest_);
    archive.part("conduction", conduction_);
    if (archive.is_loading()) {
      phases_.update(fraction);
    }
  }

private:
  static T pick(bool first, T a, T b) { return first ? a : b; }

  /// So that the stencils of advection find something smooth there.
  [[gnu::cold]] void set_inert_solids(CellField<G>& field, double time) {
    if (mirror_.is_active()) {
      ghost_ = field;
      fill_halo(grid_, ghost_);
      mirror_.extend(ghost_);
      conduction_.solids().set_inert(ghost_, time, field);
    }
  }

  /// A cell that changes phase leaves about half a cell of its old phase, at the temperature
  /// `left`, to its neighbours. They take its heat with it.
  [[gnu::cold]] void take_left_heat(Read f, CellField<G>& left) {
    fill_halo(grid_, left, {.width = 1});
    for_each(
        phases_.border(),
        [&, temperature = temperature_.view()](Cell<D> c) {
          T heat = 0;
          phases_.for_each_gift(f, c, [&](Cell<D> giver, T part) {
            heat += left[giver] > 0 ? part * (left[giver] - temperature[c]) : 0;
          });
          if (heat != 0) {
            temperature[c] += heat / phases_.own_volume(f, c);
          }
        },
        10);
  }

  [[gnu::cold]] void follow() {
    const double lowest = -maximum(grid_, grid_.interior(), [t = temperature_.read()](Cell<D> c) {
      return t[c] > 0 && t[c] <= std::numeric_limits<T>::max() ? -t[c] : T{0};
    });
    if (!(lowest > 0)) {
      const auto cell = find_cell(grid_.interior(), [&](Cell<D> c) {
        return !(temperature_[c] > 0) || std::isinf(temperature_[c]);
      });
      throw SimulationError(cell ? message("the temperature is ", temperature_[*cell], " in cell ",
                                           global_index(grid_, *cell))
                                 : "the temperature is not positive");
    }
    lowest_ = lesser(lowest_, lowest);
    fill_halo(grid_, temperature_, {.width = 1});
    phases_.extend_gas(temperature_, heat_.temperature);
  }

  /// -u.grad(field), each cell seeing the phase that `phase > threshold` gives it.
  [[gnu::cold]] void find_advection(const FaceField<G>& velocity, CellField<G>& field,
                                    const CellField<G>& phase, T threshold, const StepTimes& step) {
    set_inert_solids(field, step.time + step.dt / 2);
    sides().fill_halo(field, step.time + step.dt / 2);
    phases_.extend(field, ghost_);
    for_each(grid_.interior(), [=, metric = grid_.metric(), u = velocity.read(), own = field.read(),
                                ghost = ghost_.read(), layer = phases_.layer().read(),
                                side = phase.read(), out = advection_.view()](Cell<D> c) {
      const T sign = side[c] > threshold ? 1 : -1;
      out[c] = -sum_over_axes<D>([&](int axis) {
        const Cell<D> unit = metric.unit(axis);
        const auto line = per_axis<7>([&](int k) {
          const Cell<D> other = c + (k - 3) * unit;
          return pick(sign * layer[other] > 0, own[other], ghost[other]);
        });
        const T speed = midway(u[axis], c, unit);
        const auto differences = per_axis<5>([&](int k) {
          return pick(speed > 0, line[k + 1] - line[k], line[6 - k] - line[5 - k]);
        });
        return speed * metric.inverse_width(axis, c) * weno5(differences);
      });
    });
  }

  /// Beside the interface the rate jumps as cells change phase, which no shorter step would mend.
  [[gnu::cold]] void measure_bend(double dt) {
    const Vec<double, 2> largest = maximum(
        grid_, grid_.interior(),
        [change = conduction_.change().read(), t = temperature_.read(),
         layer = phases_.layer().read()](Cell<D> c) {
          return Vec<T, 2>{pick(std::abs(std::abs(layer[c]) - T{1.5}) > 1, std::abs(change[c]), 0),
                           t[c]};
        });
    highest_ = greater(highest_, largest[1]);
    const double spread = greater(highest_ - lowest_, 1e-3 * highest_);
    const double ratio = std::sqrt(stepping_.thermal * spread / (largest[0] * dt));
    accurate_step_ = dt * greater(ratio, 0.8);
  }

  G grid_;
  Stepping stepping_;
  CellField<G> temperature_;
  /// DT/Dt and -u.grad(T), over the last step or this one.
  CellField<G> rate_;
  CellField<G> advection_;
  CellField<G> middle_;
  CellField<G> ghost_;
  CellField<G> rate_ghost_;
  GasHeat<G> heat_;
  PhaseLayers<G> phases_;
  Conduction<G> conduction_;
  Wetting<G> mirror_;
  /// The extremes of temperature so far.
  double lowest_ = std::numeric_limits<double>::infinity();
  double highest_ = 0;
  double accurate_step_ = std::numeric_limits<double>::infinity();
};

} // namespace meniscus::detail
