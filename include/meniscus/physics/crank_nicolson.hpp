#pragma once

// The plain scheme of Desjardins and Moureau (CTR Summer Program 2010, section 3.1): centred
// convection C of the velocity itself, at the middle of the kick. The acceleration N solves
//
//   N + C(u_middle + dt (N - N_old) / 2) = 0,
//
// in which u_middle already holds the last step's pressure, viscosity and N_old. Each iteration
// factorises the Jacobian approximately, into one tridiagonal matrix per axis. The scheme knows no
// density and has no dissipation, so it suits viscous flows at mild density ratios only.

#include <meniscus/grid/archive.hpp>
#include <meniscus/grid/halo.hpp>
#include <meniscus/physics/momentum/convection.hpp>
#include <meniscus/physics/momentum_scheme.hpp>

namespace meniscus {

struct CrankNicolsonOptions {
  int iterations = 2;
};

template <GridPolicy G> class CrankNicolson {
  static constexpr int D = G::dimension;
  using T = typename G::Scalar;

public:
  using Options = CrankNicolsonOptions;

  explicit CrankNicolson(const G& grid, const Options& options = {})
      : grid_(grid), options_(options), latest_(grid), change_(grid), midpoint_(grid),
        correction_(grid), upper_(grid) {
    detail::require_within("the number of Crank-Nicolson iterations", options.iterations, 1, 100);
  }

  void transport(const MomentumState<G>& state, double kick, FaceField<G>& acceleration) {
    const auto half = static_cast<T>(kick / 2);
    change_.fill(0);
    for (int iteration = 0; iteration < options_.iterations; ++iteration) {
      for (int component = 0; component < D; ++component) {
        fill_halo(grid_, change_[component], velocity_rule(grid_, component, 1));
        for_each(grid_.interior().grown(1),
                 [=, u = midpoint_[component].view(), middle = state.middle[component].read(),
                  change = change_[component].read()](Cell<D> face) {
                   u[face] = middle[face] + half * change[face];
                 });
      }
      for_each_axis<D>([&](auto component) { improve(component, half); });
    }
    for (int component = 0; component < D; ++component) {
      for_each(free_faces(grid_, component),
               [latest = latest_[component].view(), change = change_[component].read(),
                out = acceleration[component].view()](Cell<D> face) {
                 latest[face] += change[face];
                 out[face] = latest[face];
               });
    }
  }

  void keep(Archive& archive) { archive("convection", latest_); }

private:
  template <int A> void improve(Axis<A> component, T half) {
    const IndexBox<D> faces = free_faces(grid_, component);
    const auto x = correction_.view();
    const auto change = change_[component].view();
    for_each(faces, [=, u = midpoint_.read(), latest = latest_[component].read(),
                     metric = grid_.metric()](Cell<D> face) {
      const auto centred = [&](T /*speed*/, Cell<D> above, Cell<D> unit, T /*inverse_extent*/) {
        return at_face(u[A], above, unit) - u[A][face];
      };
      x[face] = -latest[face] - change[face] - detail::convection(metric, u, A, face, centred);
    });
    for (int axis = 0; axis < D; ++axis) {
      grid_.solids().fill(component, correction_, 0);
      solve_lines(faces, component, axis, half);
    }
    grid_.solids().fill(component, correction_, 0);
    for_each(faces, [=](Cell<D> face) { change[face] += x[face]; });
  }

  /// The Thomas algorithm on all lines along `axis` at once. Each line ends with its block, also at
  /// a periodic side: the factors only set how fast the iteration converges.
  void solve_lines(const IndexBox<D>& faces, int component, int axis, T half) {
    const auto metric = grid_.metric();
    const Cell<D> unit = metric.unit(axis);
    const auto x = correction_.view();
    const auto upper = upper_.view();
    const auto speed = midpoint_[axis].read();
    const int first = faces.low[axis];
    for (int k = first; k < faces.high[axis]; ++k) {
      for_each(faces.sliced(axis, k, k + 1), [=](Cell<D> face) {
        const T scale = half / 2 * detail::inverse_extent<T>(metric, component, axis, face);
        const T below = -scale * at_face(speed, face, metric.unit(component));
        const T above = scale * at_face(speed, face + unit, metric.unit(component));
        const T lower = k > first ? below : 0;
        const T pivot = 1 / (1 - below - above - lower * upper[face - unit]);
        upper[face] = above * pivot;
        x[face] = (x[face] - lower * x[face - unit]) * pivot;
      });
    }
    for (int k = faces.high[axis] - 2; k >= first; --k) {
      for_each(faces.sliced(axis, k, k + 1),
               [=](Cell<D> face) { x[face] -= upper[face] * x[face + unit]; });
    }
  }

  G grid_;
  Options options_;
  /// N_old, and N less that.
  FaceField<G> latest_;
  FaceField<G> change_;
  FaceField<G> midpoint_;
  CellField<G> correction_;
  CellField<G> upper_;
};

} // namespace meniscus
