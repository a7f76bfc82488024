#pragma once

#include <meniscus/modules/detail/capillary_balance.hpp>
#include <meniscus/modules/module.hpp>
#include <meniscus/physics/momentum/hydrostatic_balance.hpp>
#include <meniscus/physics/pressure/outflow_head.hpp>

#include <optional>

namespace meniscus::detail {

/// The options `gravity` and `body_force`. The constant part of gravity costs no pass of its own:
/// the velocity has it before the kick.
template <GridPolicy G> class Gravity final : public Module<G> {
  static constexpr int D = G::dimension;

public:
  /// A `sharp` density is that of the line between two centres, and so in balance as it is.
  [[gnu::cold]] Gravity(const G& grid, const SpaceTimeVector& gravity,
                        const SpaceTimeVector& body_force, const Liquid& liquid, const Gas& gas,
                        double cfl, bool sharp)
      : Module<G>("gravity"), gravity_(gravity), body_force_(body_force), cfl_(cfl),
        needs_balance_(D > 1 && acts(gravity) && !sharp), accelerations_(grid.open_faces().size()) {
    if (grid.has_open_side()) {
      head_.emplace(grid, gravity, body_force, liquid.density, gas.density);
    }
  }

  static bool acts(const SpaceTimeVector& vector) {
    return !vector[0].is_zero() || !vector[1].is_zero() || !vector[2].is_zero();
  }

  Point<D> constant() const {
    return per_axis<D>([&](int axis) { return gravity_[axis].constant(); });
  }

  /// The largest acceleration in the last kick.
  double largest() const { return largest_; }

  /// Adds all but the constant part and the balance.
  [[gnu::cold]] void push(const G& grid, const StepTimes& step, const FaceField<G>& inverse_density,
                          FaceField<G>& velocity) {
    const double shaking = add_vector(
        grid, gravity_, false, step.time, [&](int, Cell<D>) { return step.kick; }, velocity);
    const double pushing = add_vector(
        grid, body_force_, true, step.time,
        [&](int axis, Cell<D> face) { return step.kick * inverse_density[axis][face]; }, velocity);
    largest_ = norm(constant()) + (shaking + pushing) / step.kick;
  }

  /// The part of `kick` that comes before the interface has its curvature. Returns what the
  /// interface is to fill, in the kick's scratch, if surface tension acts.
  [[gnu::cold]] const Buoyancy<G>* begin_kick(const FlowState<G>& state, const Kick<G>& kick) {
    const G& grid = state.grid;
    for (std::size_t item = 0; const OpenFace<D>& open : grid.open_faces()) {
      accelerations_[item++] = beside(grid, kick.velocity, open);
    }
    push(grid, state.step, kick.inverse_density, kick.velocity);
    if (D == 1 || kick.capillarity.sigma == 0 || !acts(gravity_)) {
      return nullptr;
    }
    return &buoyancy_.emplace(grid, gravity_, state.step.time,
                              (state.liquid.density - state.gas.density) / kick.capillarity.sigma,
                              needs_balance_, kick.scratch);
  }

  [[gnu::cold]] void kick(const FlowState<G>& state, const Kick<G>& kick) override {
    const std::span<const OpenFace<D>> open = state.grid.open_faces();
    if (needs_balance_ && kick.buoyancy != nullptr) {
      balance_capillary_weight(state, kick);
    } else if (needs_balance_) {
      (level_ ? *level_ : level_.emplace(state.grid, gravity_, state.liquid.density))
          .add(state.fraction, state.density, kick.inverse_density, state.step.time,
               state.step.kick, kick.scratch, kick.velocity);
    }
    for (std::size_t item = 0; item < open.size(); ++item) {
      accelerations_[item] =
          (1 / state.step.kick) *
              (beside(state.grid, kick.velocity, open[item]) - accelerations_[item]) +
          constant();
    }
    // An open face has the acceleration of the face behind it.
    for (std::size_t item = 0; item < open.size(); ++item) {
      const int axis = open[item].axis;
      kick.velocity[axis][open[item].face] += static_cast<typename G::Scalar>(
          state.step.kick * (accelerations_[item][axis] - constant()[axis]));
    }
    if (head_) {
      head_->add(
          {state.fraction, kick.inverse_density, kick.gas_density, state.outside, accelerations_},
          state.step.time, kick.side_pressure);
    }
  }

  StepLimit step_limit(const FlowState<G>& state) const override {
    return {std::sqrt(cfl_ * smallest_spacing(state.grid) / largest_), "gravity"};
  }

private:
  /// On the low faces of the cell beside an open face, and across the side on the face behind it.
  static Point<D> beside(const G& grid, const FaceField<G>& velocity, const OpenFace<D>& open) {
    return per_axis<D>([&](int a) -> double {
      return velocity[a][a == open.axis ? open.face - open.outward() * grid.layout().unit(a)
                                        : open.cell];
    });
  }

  SpaceTimeVector gravity_;
  SpaceTimeVector body_force_;
  double cfl_;
  bool needs_balance_;
  double largest_ = 0;
  std::optional<Buoyancy<G>> buoyancy_;
  /// It serves where no curvature has a place.
  std::optional<HydrostaticBalance<G>> level_;
  std::optional<OutflowHead<G>> head_;
  std::vector<Point<D>> accelerations_;
};

} // namespace meniscus::detail
