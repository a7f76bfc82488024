#pragma once

// Conservative transport of a tanh profile psi, by one sweep per axis in alternating order,
//
//   psi -= dt (d(u psi)/dx - psi_0 du/dx),   and then   psi += dt (1 - psi_0) div u,
//
// where psi_0 is the profile at the start. The sum conserves the liquid, 1 - psi, cell by cell.
// No polynomial follows a tanh two cells wide, so the fluxes interpolate its level instead.

#include <meniscus/grid/operators.hpp>
#include <meniscus/interface/common/open_fluxes.hpp>
#include <meniscus/interface/level_set/tanh_profile.hpp>

MENISCUS_BEGIN_INTRINSICS

namespace meniscus::detail {

template <GridPolicy G> class ProfileTransport {
  static constexpr int D = G::dimension;
  using T = typename G::Scalar;
  using Profile = TanhProfile<G>;
  using B = Batch<T>;

public:
  explicit ProfileTransport(const G& grid)
      : grid_(grid), start_(grid), cells_(grid.layout()), open_(grid) {}

  std::span<const double> gas_outflow() const { return open_.gas_outflow(); }
  OpenFluxes<G>& openings() { return open_; }
  void keep(Archive& archive) { archive("reversed", reversed_); }

  /// Leaves the profile's band in `band`, for the caller to settle and refresh. `flux` is scratch.
  void advance(Profile& profile, const FaceField<G>& velocity, T dt, CellField<G>& flux,
               CellList<D>& band) {
    for_each(grid_.interior(), [start = start_.view(), psi = profile.value().read()](Cell<D> c) {
      start[c] = psi[c];
    });
    open_.begin_step();
    for (int turn = 0; turn < D; ++turn) {
      const int axis = reversed_ ? D - 1 - turn : turn;
      sweep(profile, axis, velocity[axis], dt, flux.view());
    }
    reversed_ = !reversed_;
    profile.select_band(band);
    for_each(
        band,
        [=, psi = profile.edit(), start = start_.read(), u = velocity.read(),
         metric = grid_.metric()](Cell<D> cell) {
          // In pure liquid, the divergence is only what the pressure solve left over.
          if (start[cell] > 0 && psi[cell] != 0) {
            psi[cell] += dt * (1 - start[cell]) * divergence(metric, u, cell);
          }
        },
        5);
  }

private:
  void sweep(Profile& profile, int axis, const CellField<G>& velocity, T dt, View<T, D> flux) {
    const auto u = velocity.read();
    const auto metric = grid_.metric();
    const Cell<D> unit = metric.unit(axis);
    const auto psi = profile.edit();
    const auto q = profile.level().read();
    const auto start = start_.read();
    cells_.select(grid_.layout().faces(axis), [=, fluid = profile.fluid()](Cell<D> cell) {
      return (int{Profile::is_mixed(psi[cell])} + int{psi[cell - unit] != psi[cell]} +
              int{psi[cell + unit] != psi[cell]} + int{start[cell] != psi[cell]}) *
                 fluid[cell] !=
             0;
    });
    for (const OpenFace<D>& open : grid_.open_faces()) {
      if (open.axis == axis) {
        flux[open.face] = psi[open.cell];
      }
    }
    for_each_batch<T>(cells_, 12, [=](const auto& faces) {
      Lanes<T> line[3];
      Lanes<T> held;
      Lanes<T> lanes;
      for (int lane = 0; lane < Lanes<T>::size; ++lane) {
        const Cell<D> face = faces[lane];
        const int forward = u[face] > 0 ? 1 : 0;
        const Cell<D> donor = face - forward * unit;
        const Cell<D> downstream = (2 * forward - 1) * unit;
        line[0].lane[lane] = q[donor - downstream];
        line[1].lane[lane] = q[donor];
        line[2].lane[lane] = q[donor + downstream];
        held.lane[lane] = psi[donor];
        lanes.lane[lane] =
            metric.net_outflow(axis, donor, static_cast<T>(1 - forward) * u[face] * dt,
                               static_cast<T>(forward) * u[face] * dt);
      }
      lanes.store(
          carried(line[0].load(), line[1].load(), line[2].load(), held.load(), lanes.load()));
      for (int lane = 0; lane < Lanes<T>::size; ++lane) {
        flux[faces[lane]] = lanes.lane[lane];
      }
    });
    open_.count(axis, velocity, profile.value(), dt,
                [&](const OpenFace<D>& open) { return u[open.face] * flux[open.face]; });
    for_each(
        cells_,
        [=](Cell<D> cell) {
          // Between two pure cells of one phase, the face may not be listed.
          const Cell<D> next = cell + unit;
          const bool pure = q[next] == q[cell] && std::abs(q[cell]) == Profile::edge;
          const T high = pure ? (q[cell] > 0 ? T{1} : T{0}) : flux[next];
          psi[cell] -= dt * metric.net_outflow(axis, cell, u[cell] * (flux[cell] - start[cell]),
                                               u[next] * (high - start[cell]));
        },
        4);
    profile.refresh(cells_);
    if (grid_.has_open_side()) {
      cells_.clear();
      open_.correct([&](Cell<D> cell, T lacking) {
        psi[cell] += lacking;
        cells_.push_back(cell);
      });
      profile.refresh(cells_);
    }
  }

  /// The value of psi that leaves the donor, from the levels along the flow. It shifts the point
  /// values of a flat profile by `courant` cells, to sixth order in the level's slope.
  static B carried(B behind, const B& donor, B ahead, const B& held, const B& courant) {
    const B zero(T{0});
    const B one(T{1});
    const B edge(Profile::edge);
    // A pure cell says only that its level is beyond the edge.
    const auto continued = [&](const B& level, const B& opposite) {
      const B line = donor + donor - opposite;
      return select(level >= edge, max(edge, line),
                    select(level <= -edge, min(-edge, line), level));
    };
    const B first = continued(behind, ahead);
    ahead = continued(ahead, behind);
    behind = first;
    const B place = (one - courant) * T{0.5};
    const B bend = ahead - donor - donor + behind;
    const B central = (ahead - behind) * T{0.5};
    const B slope = central + place * bend;
    const B c2 = courant * courant;
    const B level =
        donor + place * (central + place * bend * T{0.5}) + (c2 - one) * bend * T(1.0 / 24);
    const B logistic = one / (one + xsimd::exp(-level));
    const B spread = logistic * (one - logistic);
    // The series in the slope is asymptotic, and of no use on a profile squeezed to half its width.
    const B s2 = min(slope * slope, B(T{12}));
    const B series = T(1.0 / 24) + (T{3} * c2 - T{7}) * s2 * (one - T{12} * spread) * T(1.0 / 5760);
    const B value = Profile::from_logistic(logistic + (c2 - one) * s2 * spread *
                                                          (one - logistic - logistic) * series);
    // Neither phase can give more than the cell holds.
    const B own = xsimd::clip(held, zero, one);
    const B reach = one / max(courant, B(std::numeric_limits<T>::epsilon()));
    const B bounded =
        xsimd::clip(value, max(zero, one - (one - own) * reach), min(one, own * reach));
    return select(own * (one - own) == zero, own, bounded);
  }

  G grid_;
  CellField<G> start_;
  CellList<D> cells_;
  OpenFluxes<G> open_;
  bool reversed_ = false;
};

} // namespace meniscus::detail

MENISCUS_END_INTRINSICS
