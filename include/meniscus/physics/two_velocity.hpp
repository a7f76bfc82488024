#pragma once

// The two-velocity ghost-fluid method (Desjardins and Moureau, CTR Summer Program 2010, section 4).
// Each phase transports its own velocity, continued into the other phase, so neither sees the
// shear between them. A face that the interface cuts hands the projection their mean by mass,
//
//   u* = (s rho_l u_l* + (1 - s) rho_g u_g*) / (s rho_l + (1 - s) rho_g),
//
// with s the liquid's share of it, and after the projection both phases have the same value there.

#include <meniscus/grid/archive.hpp>
#include <meniscus/physics/momentum/convection.hpp>
#include <meniscus/physics/momentum/velocity_extension.hpp>

namespace meniscus {

struct TwoVelocityOptions {};

template <GridPolicy G> class TwoVelocity {
  static constexpr int D = G::dimension;
  using T = typename G::Scalar;
  using Read = View<const T, D>;
  using Copy = typename detail::VelocityExtension<G>::Copy;

public:
  using Options = TwoVelocityOptions;

  explicit TwoVelocity(const G& grid, const Options& /*options*/ = {})
      : grid_(grid), extension_(grid), share_(grid), start_(grid), middle_(grid) {}

  bool needs_sharp_density() const { return true; }

  void transport(const MomentumState<G>& state, double kick, FaceField<G>& acceleration) {
    const detail::PhaseLevel<G> level(state.fraction, state.distance);
    if (!has_share_) {
      measure_share(level);
    }
    acceleration.fill(0);
    for (const detail::ExtendedPhase phase :
         {detail::ExtendedPhase::liquid, detail::ExtendedPhase::gas}) {
      const auto holds_phase =
          [share = share_.read(), absent = phase == detail::ExtendedPhase::liquid ? T{0} : T{1}](
              int axis, Cell<D> face, Cell<D> /*unit*/) { return share[axis][face] != absent; };
      extension_.extend({phase, stencil_layers}, level, holds_phase,
                        Vec<Copy, 2>{{{&state.start, &start_}, {&state.middle, &middle_}}});
      add_phase(phase, state, level, static_cast<T>(kick), acceleration);
    }
    measure_share(level);
  }

  void keep(Archive& archive) {
    archive.face_values("liquid_share", share_);
    archive("has_share", has_share_);
  }

private:
  /// A face may change phase, and then reaches two further.
  static constexpr int stencil_layers = 3;

  void measure_share(const detail::PhaseLevel<G>& level) {
    for (int axis = 0; axis < D; ++axis) {
      for_each(grid_.layout().faces(axis),
               [=, share = share_[axis].view(), unit = grid_.layout().unit(axis)](Cell<D> face) {
                 share[face] = level.liquid_share(face, unit);
               });
    }
    has_share_ = true;
  }

  void add_phase(detail::ExtendedPhase phase, const MomentumState<G>& state,
                 const detail::PhaseLevel<G>& level, T kick, FaceField<G>& acceleration) const {
    const auto metric = grid_.metric();
    const auto middle = middle_.read();
    const auto lightness = static_cast<T>(state.gas_over_liquid_density);
    const T is_liquid = phase == detail::ExtendedPhase::liquid ? 1 : 0;
    for_each_axis<D>([&](auto component) {
      for_each(free_faces(grid_, component), [=, own = start_[component].read(),
                                              shared = state.start[component].read(),
                                              out = acceleration[component].view()](Cell<D> face) {
        const Read u = middle[component];
        const T outflow = detail::convection(
            metric, middle, component, face,
            [&](T speed, Cell<D> above, Cell<D> unit, T /*inverse_extent*/) {
              const T line[] = {u[above - 2 * unit], u[above - unit], u[above], u[above + unit]};
              return (speed > 0 ? detail::third_order_upwind(line[0], line[1], line[2])
                                : detail::third_order_upwind(line[3], line[2], line[1])) -
                     u[face];
            });
        const T liquid = level.liquid_share(face, metric.unit(component));
        const T gas = (1 - liquid) * lightness;
        const T weight = (is_liquid * liquid + (1 - is_liquid) * gas) / (liquid + gas);
        out[face] += weight * ((own[face] - shared[face]) / kick - outflow);
      });
    });
  }

  G grid_;
  detail::VelocityExtension<G> extension_;
  /// The liquid's share of each face at the last projection.
  FaceField<G> share_;
  /// The velocity of one phase.
  FaceField<G> start_;
  FaceField<G> middle_;
  bool has_share_ = false;
};

} // namespace meniscus
