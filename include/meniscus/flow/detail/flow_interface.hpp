#pragma once

// The interface as a flow uses it: its optional abilities, the density that suits it, and the
// velocity that moves it.

#include <meniscus/flow/detail/crossings.hpp>
#include <meniscus/interface/common/shell_curvature.hpp>
#include <meniscus/interface/interface.hpp>
#include <meniscus/modules/detail/mass_transfer.hpp>
#include <meniscus/physics/momentum/liquid_velocity.hpp>
#include <meniscus/physics/momentum/mixture.hpp>
#include <meniscus/physics/momentum/ripples.hpp>
#include <meniscus/physics/pressure/outside.hpp>

#include <optional>
#include <variant>

namespace meniscus::detail {

/// Without `MayBeSharp` the ghost-fluid method is not compiled.
template <GridPolicy G, InterfacePolicy<G> Interface, bool MayBeSharp> class FlowInterface {
  static constexpr int D = G::dimension;
  static constexpr bool may_slip = MayBeSharp || MayHaveMarkers<Interface>;
  static constexpr bool may_be_shells = D == 1 && !G::is_uniform;

public:
  /// `wants_sharp` is the momentum scheme's wish, and `has_start` whether any gas has been added.
  template <std::copyable Options>
  [[gnu::cold]] FlowInterface(const G& grid, const Options& options, Interface& interface,
                              bool wants_sharp, bool has_start)
      : interface_(interface), sharp_(wants_sharp || distance() != nullptr), has_start_(has_start),
        outside_(grid, interface.fraction()) {
    tell_outside();
    if constexpr (may_be_shells) {
      if (grid.geometry(0) != Geometry::planar) {
        shells_.emplace(grid);
      }
    }
    if constexpr (may_slip) {
      using Reach = typename LiquidVelocity<G>::Reach;
      const bool heavy = options.liquid.density > LiquidVelocity<G>::heavy * options.gas.density;
      if (wants_sharp) {
        liquid_velocity_.emplace(grid, Reach::profile);
      } else if (heavy && distance() != nullptr) {
        liquid_velocity_.emplace(grid, Reach::level_set);
        thin_.emplace(grid, options.gravity);
      } else if (heavy && has_markers<G>(interface)) {
        liquid_velocity_.emplace(grid, Reach::markers);
      }
    }
  }

  const CellField<G>& fraction() const { return interface_.fraction(); }
  const CellField<G>* distance() const { return distance_of<G>(interface_); }
  std::span<const double> outside() const { return outside_.gas(); }
  bool moves_markers() const { return has_markers<G>(interface_); }
  bool is_sharp() const { return sharp_; }

  /// A plane interface on a line feels no surface tension.
  bool may_be_curved() const { return D > 1 || shells_.has_value(); }

  void add_gas(const Shape<D>& shape) { interface_.add_gas(shape); }

  Capillarity<G> capillarity(double sigma) const {
    if constexpr (may_be_shells) {
      if (shells_) {
        return {sigma, shells_->indicator(), shells_->curvature()};
      }
    }
    return {sigma, interface_.indicator(), interface_.curvature()};
  }

  /// `stiffness` is as `ThinParts` takes it. `scratch` and `band` are workspace.
  [[gnu::cold]] void update_density(MixtureDensity<G>& density, const CellField<G>* gas_density,
                                    const FaceField<G>& velocity, double time, double stiffness,
                                    FaceField<G>& acceleration, CellField<G>& scratch,
                                    CellList<D>& band) {
    if (!sharp_) {
      density.update(fraction(), gas_density, acceleration, scratch);
    } else if constexpr (MayBeSharp) {
      if (thin_) {
        thin_->update(fraction(), *distance(), velocity, time, stiffness, band);
      }
      density.update_sharp(fraction(), distance(), thin_ ? &*thin_ : nullptr, gas_density,
                           acceleration);
    }
  }

  /// Thin parts of a level set, and markers, move mass otherwise than the momentum scheme assumes.
  /// This lets the scheme mend its `acceleration` there. It is due right after `update_density`,
  /// with the same workspace.
  template <MomentumScheme<G> Momentum>
  [[gnu::cold]] void follow_mass(const G& grid, const Momentum& momentum, MomentumState<G> state,
                                 const MixtureDensity<G>& density, double kick,
                                 FaceField<G>& acceleration, const CellField<G>& scratch,
                                 CellList<D>& faces) const {
    if constexpr (may_slip && FollowsMass<Momentum, G>) {
      // On a line the gas cannot slip past a marker.
      const bool markers = D > 1 && liquid_velocity_ && !sharp_;
      state.density = density.former(scratch);
      for (int axis = 0; axis < D && kick > 0 && (markers || thinness() != nullptr); ++axis) {
        const Cell<D> unit = grid.layout().unit(axis);
        if (markers) {
          faces.select(free_faces(grid, axis), [=, f = fraction().read()](Cell<D> face) {
            return (f[face] + f[face - unit]) * (2 - f[face] - f[face - unit]) > 0;
          });
        } else {
          faces.select(free_faces(grid, axis), [=, thin = thinness()->read()](Cell<D> face) {
            return thin[face] + thin[face - unit] > 0;
          });
        }
        momentum.follow_mass(state, kick, axis, faces, density.faces()[axis], acceleration[axis]);
      }
    }
  }

  double capillary_gain() const { return detail::capillary_gain<G>(interface_); }

  /// Readies it for the forces and the move of a step. Returns whether it has filled the potential
  /// of a `buoyancy`.
  [[gnu::cold]] bool prepare(const RippleScales& scales, const Ripples& ripples, double dt,
                             const Buoyancy<G>* buoyancy) {
    if constexpr (DampsRipples<Interface>) {
      // A level set's profile suffers only from the slip of a light gas.
      const bool needs_it = distance() == nullptr || liquid_velocity_;
      interface_.damp_ripples(needs_it ? scales.capillary_steps(dt) : 0);
    }
    if constexpr (MindsRipples<Interface>) {
      interface_.mind_ripples(ripples);
    }
    if (liquid_velocity_) {
      const double capillary = scales.capillary_steps(dt);
      const double gravity = ripples.gravity_steps;
      liquid_velocity_->set_capillary_share(gravity > 0 ? capillary / (capillary + gravity) : 1);
    }
    if constexpr (may_be_shells) {
      if (shells_) {
        shells_->update(fraction());
      }
    }
    return scales.surface_tension > 0 && update_curvature(interface_, buoyancy);
  }

  /// In parts if the velocity crosses more than three quarters of a cell. Returns the liquid's.
  [[gnu::cold]] const FaceField<G>& move(const FaceField<G>& velocity, double dt, double crossed,
                                         double liquid_gain, MassTransfer<G>* transfer,
                                         Crossings<G>& crossings) {
    const FaceField<G>* const extended = liquid_velocity(velocity, crossed / dt);
    const FaceField<G>& liquid = extended != nullptr ? *extended : velocity;
    const FaceField<G>& moving =
        transfer != nullptr ? transfer->interface_velocity(liquid) : liquid;
    const double most =
        transfer != nullptr ? greater(crossed, dt * transfer->interface_rate()) : crossed;
    const int parts = 1 + static_cast<int>(most / 0.75);
    for (int part = 0; part < parts; ++part) {
      interface_.advect(moving, dt / parts, liquid_gain / parts);
      if constexpr (CountsOutflow<Interface>) {
        crossings.count(velocity, moving, interface_.gas_outflow(), dt / parts);
      }
    }
    return liquid;
  }

  [[gnu::cold]] void keep(Archive& archive) {
    outside_.keep(archive, fraction(), has_start_);
    tell_outside();
  }

private:
  const Field<float, D>* thinness() const { return thin_ ? thin_->thinness() : nullptr; }

  void tell_outside() {
    if constexpr (TakesOutside<Interface>) {
      interface_.set_outside(outside_.gas());
    }
  }

  /// It is null where the interface moves with the flow's own.
  const FaceField<G>* liquid_velocity(const FaceField<G>& velocity, double rate) {
    if constexpr (may_slip) {
      if (liquid_velocity_) {
        return &liquid_velocity_->extend(velocity, {fraction(), distance()}, thinness(), rate);
      }
    }
    return nullptr;
  }

  Interface& interface_;
  bool sharp_;
  bool has_start_;
  Outside<G> outside_;
  std::optional<std::conditional_t<may_be_shells, ShellCurvature<G>, std::monostate>> shells_;
  std::optional<ThinParts<G>> thin_;
  std::optional<LiquidVelocity<G>> liquid_velocity_;
};

} // namespace meniscus::detail
