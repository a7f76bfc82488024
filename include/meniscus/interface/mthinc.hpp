#pragma once

// Volume of fluid with the MTHINC profile. The fraction f moves by one sweep per axis,
//
//   f -= dt (d(u H)/dx - c du/dx),   c = 1 where f > 1/2 at the start of the step, else 0,
//
// (Weymouth and Yue, J. Comput. Phys. 229, 2010), and then gains dt div(u) where c is 0. The sum
// conserves the liquid cell by cell, and gives all dilatation to the gas.

#include <meniscus/core/cell_list.hpp>
#include <meniscus/core/reduce.hpp>
#include <meniscus/grid/archive.hpp>
#include <meniscus/grid/cover.hpp>
#include <meniscus/grid/halo.hpp>
#include <meniscus/grid/operators.hpp>
#include <meniscus/interface/common/open_fluxes.hpp>
#include <meniscus/interface/common/wetting.hpp>
#include <meniscus/interface/interface.hpp>
#include <meniscus/interface/vof/height_curvature.hpp>
#include <meniscus/interface/vof/mthinc_profile.hpp>

#include <cmath>
#include <cstdint>
#include <limits>
#include <optional>
#include <span>

MENISCUS_BEGIN_INTRINSICS

namespace meniscus {

enum class Reconstruction { planar, quadratic };

struct MthincOptions {
  Reconstruction reconstruction = Reconstruction::quadratic;
  /// The beta of the profile (1 + tanh(beta distance / cell)) / 2.
  double sharpness = 2;
};

template <GridPolicy G> class Mthinc {
  static constexpr int D = G::dimension;
  using T = typename G::Scalar;

public:
  using Options = MthincOptions;

  [[gnu::cold]] explicit Mthinc(const G& grid, const Options& options = {})
      : grid_(grid), options_(options), fraction_(grid), work_(grid), was_gas_(grid),
        band_(grid.layout()), profiled_(grid.layout()), curvature_(grid), wetting_(grid),
        open_(grid) {
    detail::require_within("MTHINC's sharpness", options.sharpness, 1.5, 4);
  }

  void add_gas(const Shape<D>& shape) { paint(shape, 1); }
  void add_liquid(const Shape<D>& shape) { paint(shape, -1); }

  /// No face may pass more than a cell in `dt`; the fraction stays bounded unaided up to half that.
  void advect(const FaceField<G>& velocity, double dt, double liquid_gain = 0) {
    detail::require_non_negative("the time step", dt);
    double gas_volume = (gas_volume_ ? *gas_volume_ : volumes()[0]) - liquid_gain;
    open_.begin_step();
    for_each(grid_.interior().grown(1), [gas = was_gas_.view(), f = fraction_.read()](Cell<D> c) {
      gas[c] = f[c] > T{0.5} ? 1 : 0;
    });
    for (int turn = 0; turn < D; ++turn) {
      sweep(reversed_ ? D - 1 - turn : turn, velocity, static_cast<T>(dt));
      if (turn < D - 1) {
        fill_halo(grid_, fraction_, {.width = 2});
      }
    }
    reversed_ = !reversed_;
    dilate(velocity, static_cast<T>(dt));
    gas_volume += detail::liquid_outflow(grid_, velocity, gas_outflow(), dt);
    gas_volume_ = gas_volume;
    if (const double left = restore(gas_volume);
        left != 0 && grid_.has_open_side() && open_.let_out(left, velocity)) {
      gas_volume_ = gas_volume - left;
    }
    fill_halo(grid_, fraction_);
  }

  void mind_ripples(const Ripples& ripples) { curvature_.mind_ripples(ripples); }
  double capillary_gain() const { return curvature_.capillary_gain(); }

  void update_curvature() { find_curvature(nullptr); }

  bool update_curvature(const Buoyancy<G>& buoyancy) {
    find_curvature(&buoyancy);
    return true;
  }

  const CellField<G>& fraction() const { return fraction_; }
  const CellField<G>& indicator() const { return work_; }
  const CellField<G>& curvature() const { return curvature_.curvature(); }
  std::span<const double> gas_outflow() const { return open_.gas_outflow(); }
  void set_outside(std::span<const double> gas) { open_.set_outside(gas); }

  void keep(Archive& archive) {
    archive("fraction", fraction_);
    archive("gas_volume", gas_volume_);
    archive("reversed", reversed_);
  }

private:
  /// A cell with less of one phase than this has no profile.
  static constexpr T trace = std::same_as<T, float> ? T(1e-4) : T(1e-6);
  static constexpr T round_off = 4 * std::numeric_limits<T>::epsilon();

  [[gnu::cold]] void paint(const Shape<D>& shape, T sign) {
    for (const auto& [cell, share] : covered_cells(grid_, shape)) {
      fraction_[cell] = detail::clamped(fraction_[cell] + sign * static_cast<T>(share), T{0}, T{1});
    }
    fill_halo(grid_, fraction_);
    gas_volume_.reset();
  }

  void find_curvature(const Buoyancy<G>* buoyancy) {
    wetting_.extend(fraction_);
    curvature_.update(fraction_, wetting_, work_, was_gas_, buoyancy);
    wetting_.clear(fraction_);
  }

  void sweep(int axis, const FaceField<G>& velocity, T dt) {
    const auto f = fraction_.view();
    const auto flux = work_.view();
    const auto u = velocity[axis].read();
    const auto gas = was_gas_.read();
    const auto metric = grid_.metric();
    const Cell<D> unit = metric.unit(axis);
    // Elsewhere both cells are pure and alike, and the flux cancels the dilatation term.
    band_.select(grid_.layout().faces(axis), [=](Cell<D> face) {
      const T marker = static_cast<T>(gas[face]);
      return int{f[face] != marker} + int{f[face - unit] != marker} +
                 int{gas[face - unit] != gas[face]} !=
             0;
    });
    for (const OpenFace<D>& open : grid_.open_faces()) {
      if (open.axis == axis) {
        flux[open.face] = u[open.face] * f[open.cell];
      }
    }
    profiled_.clear();
    for_each_in_order(band_, [&](Cell<D> face) {
      const Cell<D> donor = u[face] > 0 ? face - unit : face;
      const T courant = courant_number(metric, axis, face, u[face] * dt);
      if (!(courant <= 1)) {
        throw SimulationError(
            detail::message("the velocity crosses ", courant, " cells in one step at face ",
                            global_index(grid_, face), " along ", detail::axis_name(axis),
                            "; the interface allows at most 1"));
      }
      if (f[donor] > trace && f[donor] < 1 - trace && courant > round_off) {
        profiled_.push_back(face);
      } else {
        flux[face] = u[face] * trace_mean(f[donor], f[u[face] > 0 ? face : face - unit], courant);
      }
    });
    wetting_.extend(fraction_);
    profile_fluxes(axis, u, dt);
    wetting_.clear(fraction_);
    open_.count(axis, velocity[axis], fraction_, dt,
                [&](const OpenFace<D>& open) { return flux[open.face]; });

    const auto net = [=](Cell<D> face, Cell<D> cell) { return flux[face] - gas[cell] * u[face]; };
    for_each(band_, [=](Cell<D> face) {
      f[face] -= dt * metric.net_outflow(axis, face, net(face, face), 0);
    });
    for_each(band_, [=](Cell<D> face) {
      f[face - unit] -= dt * metric.net_outflow(axis, face - unit, 0, net(face, face - unit));
    });
    open_.correct([&](Cell<D> cell, T lacking) { f[cell] += lacking; });
  }

  /// The share of the upwind cell that moving so far takes through a face.
  static T courant_number(const Metric<T, D> auto& metric, int axis, Cell<D> face, T distance) {
    return distance > 0 ? metric.net_outflow(axis, face - metric.unit(axis), 0, distance)
                        : metric.net_outflow(axis, face, distance, 0);
  }

  /// The gas's share of what leaves a nearly pure cell. Its trace of the other phase goes only
  /// towards more of the same, so the tails end and leave no trail.
  static T trace_mean(T donor, T receiver, T courant) {
    const bool gas = donor > T{0.5};
    const T minority = gas ? 1 - donor : donor;
    const bool follows = gas ? receiver < donor : receiver > donor;
    const T share = follows && minority > 0 ? minority / detail::greater(courant, minority) : 0;
    return gas ? 1 - share : share;
  }

  void profile_fluxes(int axis, View<const T, D> u, T dt) {
    using Profile = detail::MthincProfile<T, D>;
    using Batch = detail::Batch<T>;
    using Lanes = detail::Lanes<T>;
    constexpr int entries = detail::stencil_size(D);
    const auto f = fraction_.read();
    const auto flux = work_.view();
    const auto metric = grid_.metric();
    const auto units = per_axis<D>([&](int a) { return metric.unit((axis + a) % D); });
    detail::for_each_batch<T>(profiled_, 20 * D, [&](const auto& faces) {
      Lanes gathered[entries];
      Lanes lanes;
      for (int lane = 0; lane < Lanes::size; ++lane) {
        // The stencil is turned so that the flow leaves through the high face of its first axis.
        const Cell<D> face = faces[lane];
        const Cell<D> donor = u[face] > 0 ? face - units[0] : face;
        const Cell<D> downstream = (u[face] > 0 ? 1 : -1) * units[0];
        lanes.lane[lane] = courant_number(metric, axis, face, u[face] * dt);
        for_each_axis<entries>([&](int entry) {
          const Cell<D> step = sum_over_axes<D>([&](int a) {
            return (entry / detail::stencil_size(a) % 3 - 1) * (a == 0 ? downstream : units[a]);
          });
          gathered[entry].lane[lane] = f[donor + step];
        });
      }
      const Batch courant = lanes.load();
      const auto mostly_gas = gathered[entries / 2].load() > Batch(T{0.5});
      const auto minority = [&](const Batch& value) {
        return select(mostly_gas, T{1} - value, value);
      };
      const auto stencil =
          per_axis<entries>([&](int entry) { return minority(gathered[entry].load()); });
      const Profile profile(stencil, static_cast<T>(options_.sharpness),
                            options_.reconstruction == Reconstruction::quadratic);
      // Neither phase can give more than the cell holds.
      const Batch own = stencil[entries / 2];
      lanes.store(minority(
          xsimd::clip(profile.slab_mean(courant), T{1} - (T{1} - own) / courant, own / courant)));
      for (int lane = 0; lane < Lanes::size; ++lane) {
        flux[faces[lane]] = u[faces[lane]] * lanes.lane[lane];
      }
    });
  }

  void dilate(const FaceField<G>& velocity, T dt) {
    const auto f = fraction_.view();
    band_.select(grid_.interior(), [=](Cell<D> cell) { return f[cell] * (1 - f[cell]) != 0; });
    for_each(
        band_,
        [=, gas = was_gas_.read(), u = velocity.read(), metric = grid_.metric()](Cell<D> cell) {
          // In the last of a tail, the divergence is only what the pressure solve left over.
          const T value =
              f[cell] +
              (gas[cell] == 0 && f[cell] > 10 * trace ? dt * divergence(metric, u, cell) : 0);
          f[cell] = value < round_off ? 0 : (value > 1 - round_off ? 1 : value);
        },
        5);
  }

  /// The volume of the gas, and that of the interface's profile.
  Vec<double, 2> volumes() const {
    return sum(grid_, grid_.interior(),
               [f = fraction_.read(), metric = grid_.metric()](Cell<D> cell) {
                 const double value = f[cell];
                 return double{metric.volume(cell)} *
                        Vec<double, 2>{value, detail::square(value * (1 - value))};
               });
  }

  /// The sweeps take the liquid to be free of divergence, which it is only to the tolerance of
  /// the pressure solve. A uniform shift of the interface gives back what that cost. Returns the
  /// volume of gas for which there is too little interface.
  double restore(double gas_volume) {
    const Vec<double, 2> volume = volumes();
    const double gas = volume[0];
    const double profile = volume[1];
    if (profile > 0) {
      const auto shift = static_cast<T>(detail::clamped((gas_volume - gas) / profile, -1.0, 1.0));
      for_each(band_, [=, f = fraction_.view()](Cell<D> cell) {
        f[cell] += shift * detail::square(f[cell] * (1 - f[cell]));
      });
    }
    return gas_volume - gas - detail::clamped(gas_volume - gas, -profile, profile);
  }

  G grid_;
  Options options_;
  CellField<G> fraction_;
  /// The fluxes of a sweep; the heights of an axis; and from then until the next sweep, the
  /// indicator.
  CellField<G> work_;
  Field<std::int8_t, D> was_gas_;
  CellList<D> band_;
  CellList<D> profiled_;
  detail::HeightCurvature<G> curvature_;
  detail::Wetting<G> wetting_;
  detail::OpenFluxes<G> open_;
  /// The volume of all fluid less the liquid's.
  std::optional<double> gas_volume_;
  bool reversed_ = false;
};

} // namespace meniscus

MENISCUS_END_INTRINSICS
