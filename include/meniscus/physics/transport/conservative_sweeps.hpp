#pragma once

// Carries an amount C p: a capacity C, such as a phase's share of a cell, times a potential p.
// Volume, capacity and amount move together in one sweep per axis, each reconstructed in the
// measure of the one before (Easter, Mon. Wea. Rev. 121, 1993). So the amount is conserved, and a
// uniform potential stays uniform. The potential's flux is the one-step one of fifth order (Daru
// and Tenaud, J. Comput. Phys. 193, 2004), limited so that it stays within bounds.

#include <meniscus/core/detail/function_ref.hpp>
#include <meniscus/core/reduce.hpp>
#include <meniscus/grid/archive.hpp>
#include <meniscus/grid/domain.hpp>
#include <meniscus/grid/halo.hpp>
#include <meniscus/physics/momentum/convection.hpp>

#include <cmath>
#include <span>
#include <vector>

namespace meniscus::detail {

/// The mean of what leaves a cell that loses the share `courant`. Roe's superbee slope keeps a
/// fraction as sharp as an interface does.
template <std::floating_point T> T superbee_outflow(T behind, T donor, T ahead, T courant) {
  const T a = donor - behind;
  const T b = ahead - donor;
  return donor + (1 - courant) / 2 * minmod(2 * minmod(a, b), std::abs(a) > std::abs(b) ? a : b);
}

/// The same for a smooth field, given in five cells along the flow. Both what leaves and what stays
/// lie within the range of the middle three, or beyond it by as much as a smooth extremum may and
/// the limits allow. `lost` is the share of the capacity that leaves.
template <std::floating_point T>
T bounded_outflow(const Vec<T, 5>& p, T courant, T lost, const Vec<T, 2>& limits) {
  const auto d = per_axis<4>([&](int k) { return p[k + 1] - p[k]; });
  const auto dd = per_axis<3>([&](int k) { return d[k + 1] - d[k]; });
  const T third = dd[2] - dd[1] - (2 + courant) * T(0.2) * (dd[2] - 2 * dd[1] + dd[0]);
  const T rise =
      (1 - courant) / 2 * (d[2] - (1 + courant) * T(1.0 / 3) * (dd[1] + (2 - courant) / 4 * third));
  // A parabola's top is at most a sixth of its second difference above its cells' means.
  const T bulge = minmod(dd[1], minmod(dd[0], dd[2])) / 4;
  const T above = greater(
      lesser(greater(greater(-d[1], d[2]), T{0}) - lesser(bulge, T{0}), limits[1] - p[2]), T{0});
  const T below = lesser(
      greater(lesser(lesser(-d[1], d[2]), T{0}) - greater(bulge, T{0}), limits[0] - p[2]), T{0});
  const T lever = greater(1 - lost, T{0}) / greater(lost, std::numeric_limits<T>::epsilon());
  return p[2] + clamped(rise, greater(below, -lever * above), lesser(above, -lever * below));
}

template <GridPolicy G> class ConservativeSweeps {
  static constexpr int D = G::dimension;
  using T = typename G::Scalar;

public:
  /// The capacity and the potential of what enters by an open face, given its number.
  using Entering = FunctionRef<Point<2>(std::size_t)>;

  struct Fields {
    CellField<G>& capacity;
    CellField<G>& potential;
    /// That of the fluid in each cell, over the cell's. The sweeps take off what the flow expands.
    CellField<G>& volume;
    /// These two are scratch.
    CellField<G>& capacity_flux;
    CellField<G>& face_potential;
  };

  [[gnu::cold]] explicit ConservativeSweeps(const G& grid)
      : grid_(grid), outflow_(grid.open_faces().size()) {}

  /// The capacity is per `volume`. The potential goes no further beyond the limits than
  /// it is, or than what enters.
  [[gnu::cold]] void move(const FaceField<G>& velocity, double dt, const Entering& entering,
                          const Vec<T, 2>& limits, const Fields& fields) {
    // No cell may give all that it holds.
    const int parts = static_cast<int>(std::ceil(dt * emptying_rate(velocity) / 0.9));
    std::ranges::fill(outflow_, Point<2>{});
    for (int part = 0; part < parts; ++part) {
      for (int turn = 0; turn < D; ++turn) {
        const int axis = reversed_ ? D - 1 - turn : turn;
        find_fluxes(axis, velocity[axis], static_cast<T>(dt / parts), limits, fields);
        cross_open_faces(axis, velocity[axis], dt / parts, entering, fields);
        apply_fluxes(axis, velocity[axis], static_cast<T>(dt / parts), fields);
      }
      reversed_ = !reversed_;
    }
  }

  /// The capacity and the amount that left by each open face in the last move.
  std::span<const Point<2>> outflow() const { return outflow_; }

  void keep(Archive& archive) { archive("reversed", reversed_); }

private:
  static constexpr T tiny = std::numeric_limits<T>::min();

  static T emptying(const Metric<T, D> auto& metric, View<const T, D> u, int axis, Cell<D> cell) {
    return metric.net_outflow(axis, cell, lesser(u[cell], T{0}),
                              greater(u[cell + metric.unit(axis)], T{0}));
  }

  double emptying_rate(const FaceField<G>& velocity) const {
    return maximum(grid_, grid_.interior(),
                   [metric = grid_.metric(), u = velocity.read()](Cell<D> c) {
                     return sum_over_axes<D>([&](int a) { return emptying(metric, u[a], a, c); });
                   });
  }

  [[gnu::noinline]] void find_fluxes(int axis, const CellField<G>& velocity, T dt,
                                     const Vec<T, 2>& limits, const Fields& fields) const {
    fill_halo(grid_, fields.potential);
    fill_halo(grid_, fields.capacity, {.width = 2});
    // The share of each cell that leaves it.
    const auto leaving = fields.face_potential.view();
    for_each(grid_.interior(), [=, metric = grid_.metric(), u = velocity.read(),
                                v = fields.volume.read()](Cell<D> c) {
      leaving[c] = lesser(dt * emptying(metric, u, axis, c) / v[c], T{1});
    });
    fill_halo(grid_, fields.face_potential, {.width = 1});
    const Cell<D> unit = grid_.layout().unit(axis);
    const auto courant = fields.capacity_flux.view();
    const auto u = velocity.read();
    for_each(grid_.layout().faces(axis), [=](Cell<D> face) {
      const T low = leaving[face - unit];
      const T high = leaving[face];
      courant[face] = u[face] > 0 ? low : high;
    });
    for_each(grid_.layout().faces(axis), [=, capacity = fields.capacity.read(),
                                          p = fields.potential.read(), flux = courant,
                                          carried = leaving](Cell<D> face) {
      const auto along_flow = [&](View<const T, D> field, int k) {
        const T forwards = field[face + (k - 1) * unit];
        const T backwards = field[face - k * unit];
        return u[face] > 0 ? forwards : backwards;
      };
      const T held = along_flow(capacity, 0);
      const T share =
          superbee_outflow(along_flow(capacity, -1), held, along_flow(capacity, 1), courant[face]);
      carried[face] =
          bounded_outflow(per_axis<5>([&](int k) { return along_flow(p, k - 2); }), courant[face],
                          courant[face] * share / greater(held, tiny), limits);
      flux[face] = u[face] * share;
    });
  }

  void cross_open_faces(int axis, const CellField<G>& velocity, double dt, const Entering& entering,
                        const Fields& fields) {
    for (std::size_t item = 0; const OpenFace<D>& open : grid_.open_faces()) {
      if (open.axis == axis) {
        T& flux = fields.capacity_flux[open.face];
        T& carried = fields.face_potential[open.face];
        if (open.outward() * velocity[open.face] < 0) {
          const Point<2> state = entering(item);
          flux = static_cast<T>(velocity[open.face] * state[0]);
          carried = static_cast<T>(state[1]);
        }
        outflow_[item] =
            outflow_[item] + open.outward() * open.area * dt * flux * Point<2>{1, carried};
      }
      ++item;
    }
  }

  [[gnu::noinline]] void apply_fluxes(int axis, const CellField<G>& velocity, T dt,
                                      const Fields& fields) const {
    // What is left of a capacity below this share of it is mostly round-off.
    const T emptied = std::sqrt(std::numeric_limits<T>::epsilon());
    for_each(grid_.interior(), [=, metric = grid_.metric(), unit = grid_.layout().unit(axis),
                                u = velocity.read(), flux = fields.capacity_flux.read(),
                                carried = fields.face_potential.read(), v = fields.volume.view(),
                                c = fields.capacity.view(),
                                p = fields.potential.view()](Cell<D> cell) {
      const auto loss = [&](T low, T high) {
        return dt * metric.net_outflow(axis, cell, low, high);
      };
      const Cell<D> next = cell + unit;
      const T before = c[cell] * v[cell];
      const T held = greater(before - loss(flux[cell], flux[next]), T{0});
      p[cell] -=
          loss(flux[cell] * (carried[cell] - p[cell]), flux[next] * (carried[next] - p[cell])) /
          greater(held, emptied * before + tiny);
      v[cell] = greater(v[cell] - loss(u[cell], u[next]), emptied);
      c[cell] = held / v[cell];
    });
  }

  G grid_;
  std::vector<Point<2>> outflow_;
  bool reversed_ = false;
};

} // namespace meniscus::detail
