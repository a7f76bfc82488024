#pragma once

// The accurate conservative level set (Desjardins and Moureau, CTR Summer Program 2010, section 2).
// The gas fraction is a tanh of the signed distance. A step restores that profile, transports it,
// and finds the distance again; normals, curvature and the ghost-fluid jumps come from the
// distance.

#include <meniscus/interface/common/neighbourhood.hpp>
#include <meniscus/interface/interface.hpp>
#include <meniscus/interface/level_set/distance_curvature.hpp>
#include <meniscus/interface/level_set/profile_transport.hpp>
#include <meniscus/interface/level_set/profile_velocity.hpp>
#include <meniscus/interface/level_set/reinitialisation.hpp>
#include <meniscus/interface/level_set/shape_profile.hpp>

#include <cmath>
#include <limits>
#include <optional>
#include <span>

namespace meniscus {

struct AclsOptions {
  /// The epsilon of the profile (1 + tanh(distance / (2 epsilon))) / 2, in cells.
  double thickness = 0.5;
  /// The pseudo-time of reinitialisation per distance travelled. Zero turns it off.
  double reinitialisation = 1;
};

template <GridPolicy G> class Acls {
  static constexpr int D = G::dimension;
  using T = typename G::Scalar;
  using Profile = detail::TanhProfile<G>;

public:
  using Options = AclsOptions;

  [[gnu::cold]] explicit Acls(const G& grid, const Options& options = {})
      : grid_(grid), options_(validated(options)), profile_(grid, options.thickness),
        transport_(grid), reinitialisation_(grid), marching_(grid), distance_(grid),
        indicator_(grid), curvature_(grid), velocity_(grid), flux_(grid), band_(grid.layout()),
        moved_(grid.layout()), wetting_(grid) {
    for_each_in_order(grid.interior().grown(halo_width),
                      [&](Cell<D> cell) { distance_[cell] = -far * profile_.epsilon()(cell); });
    if (!grid.solids().empty()) {
      outside_solids_.emplace(grid);
    }
  }

  void add_gas(const Shape<D>& shape) { paint(shape, true); }
  void add_liquid(const Shape<D>& shape) { paint(shape, false); }

  /// No face may pass more than a cell in `dt`.
  void advect(const FaceField<G>& velocity, double dt, double liquid_gain = 0) {
    detail::require_non_negative("the time step", dt);
    detail::require_finite("the liquid's gain in volume", liquid_gain);
    require_short_step(velocity, dt);
    reinitialisation_.apply(
        profile_, distance_, band_, velocity, static_cast<T>(options_.reinitialisation * dt),
        static_cast<T>(options_.reinitialisation * std::exchange(capillary_steps_, 0)), flux_);
    detail::sharpen_velocity(grid_, velocity, profile_, velocity_);
    transport_.advance(profile_, velocity_, static_cast<T>(dt), flux_[0], moved_);
    profile_.settle(moved_);
    gas_volume_ += detail::liquid_outflow(grid_, velocity, gas_outflow(), dt) - liquid_gain;
    if (const double left = restore_volume();
        left != 0 && grid_.has_open_side() && transport_.openings().let_out(left, velocity)) {
      gas_volume_ -= left;
    }
    profile_.refresh(moved_);
    forget_distance(band_);
    forget_distance(moved_);
    find_distance();
  }

  /// Tells it that surface tension acts for so many steps of the capillary limit. The next `advect`
  /// restores the profile faster, since the force would feed on its distortions.
  void damp_ripples(double capillary_steps) {
    detail::require_non_negative("the number of capillary steps", capillary_steps);
    capillary_steps_ = capillary_steps;
  }

  void update_curvature() { curvature_.update(profile_, distance_, indicator_, band_, flux_); }

  bool update_curvature(const Buoyancy<G>& buoyancy) {
    update_curvature();
    curvature_.locate(distance_, buoyancy);
    return true;
  }

  /// The profile.
  const CellField<G>& fraction() const {
    return outside_solids_ ? *outside_solids_ : profile_.value();
  }
  /// A step from 0 to 1, which makes the capillary force a jump of pressure between two cells.
  const CellField<G>& indicator() const { return indicator_; }
  const CellField<G>& curvature() const { return curvature_.curvature(); }

  std::span<const double> gas_outflow() const { return transport_.gas_outflow(); }
  void set_outside(std::span<const double> gas) { transport_.openings().set_outside(gas); }

  [[gnu::cold]] void keep(Archive& archive) {
    profile_.keep(archive);
    transport_.keep(archive);
    archive("gas_volume", gas_volume_);
    if (!archive.changes_grid()) {
      archive("distance", distance_);
      archive("indicator", indicator_);
    } else if (archive.is_loading()) {
      moved_.select(grid_.interior(),
                    [psi = profile_.value().read()](Cell<D> cell) { return psi[cell] > 0; });
      profile_.refresh(moved_);
      forget_distance(moved_);
      find_distance();
    }
    profile_.select_band(band_);
    publish();
  }

  /// Positive in the gas. It is a distance as far as the profile reaches, and larger beyond.
  /// It goes on into walls at their contact angle.
  const CellField<G>& distance() const { return distance_; }

  /// The unit normal, towards the gas, in a cell of the profile; zero where the distance is flat.
  Vec<T, D> normal(Cell<D> cell) const {
    const Vec<T, D> slope = detail::fit_quadratic(grid_.metric(), distance_.read(), cell).gradient;
    return norm(slope) > 0 ? (1 / norm(slope)) * slope : slope;
  }

private:
  /// Up to this level the profile itself gives the distance, more smoothly than marching could.
  T trusted_level() const { return static_cast<T>(detail::lesser(2.5 / options_.thickness, 6.5)); }

  static Options validated(const Options& options) {
    detail::require_within("the level set's thickness", options.thickness, 0.35, 0.75);
    detail::require_within("the level set's reinitialisation", options.reinitialisation, 0, 10);
    return options;
  }

  /// In epsilons.
  static constexpr T far = Profile::edge + 3;

  [[gnu::cold]] void paint(const Shape<D>& shape, bool gas) {
    const CellField<G> added = detail::shape_profile(grid_, shape, profile_);
    const CellField<G> before = profile_.value();
    const auto psi = profile_.edit();
    moved_.select(grid_.interior(), [in = added.read(), fluid = profile_.fluid()](Cell<D> cell) {
      return in[cell] * fluid[cell] > 0;
    });
    for_each_in_order(moved_, [&](Cell<D> cell) {
      // Profiles that face each other add up, so shapes that abut leave no seam. Others overlap.
      const Vec<T, D> a = detail::youngs_differences(grid_.layout(), before.read(), cell);
      const Vec<T, D> b = detail::youngs_differences(grid_.layout(), added.read(), cell);
      const T lengths = norm(a) * norm(b);
      const T cosine = lengths > 0 ? (gas ? 1 : -1) * dot(a, b) / lengths : 0;
      const T facing = detail::clamped(-2 * cosine, T{0}, T{1});
      const T own = gas ? before[cell] : 1 - before[cell];
      const T both = detail::greater(own, added[cell]) + facing * detail::lesser(own, added[cell]);
      psi[cell] = gas ? detail::lesser(both, T{1}) : detail::greater(1 - both, T{0});
    });
    profile_.refresh(moved_);
    gas_volume_ = volumes()[0];
    forget_distance(band_);
    forget_distance(moved_);
    find_distance();
  }

  void require_short_step(const FaceField<G>& velocity, double dt) const {
    const auto metric = grid_.metric();
    for_each_in_order(band_, [&](Cell<D> cell) {
      for_each_axis<D>([&](int axis) {
        const double courant =
            std::abs(velocity[axis][cell]) * dt * metric.inverse_width(axis, cell);
        if (!(courant <= 1)) {
          throw SimulationError(
              detail::message("the velocity crosses ", courant, " cells in one step at face ",
                              global_index(grid_, cell), " along ", detail::axis_name(axis),
                              "; the interface allows at most 1"));
        }
      });
    });
  }

  /// The volume of the gas, and how fast it grows as the level rises.
  Vec<double, 2> volumes() const {
    return sum(grid_, grid_.interior(),
               [psi = profile_.value().read(), fluid = profile_.fluid(),
                metric = grid_.metric()](Cell<D> cell) {
                 const double value = psi[cell] * fluid[cell];
                 return double{metric.volume(cell)} * Vec<double, 2>{value, value * (1 - value)};
               });
  }

  /// Pure liquid is free of divergence only to the tolerance of the pressure solve. A uniform
  /// shift of the profile gives back what that cost. Returns the volume of gas for which there is
  /// too little profile.
  double restore_volume() {
    // What settling has left beyond the bounds goes first, so that it is given back too.
    for_each(moved_, [psi = profile_.edit()](Cell<D> cell) {
      psi[cell] = detail::clamped(psi[cell], T{0}, T{1});
    });
    const Vec<double, 2> volume = volumes();
    const double missing = gas_volume_ - volume[0];
    if (!std::isfinite(missing)) {
      throw SimulationError("the level set is not finite");
    }
    const auto shift =
        static_cast<T>(volume[1] > 0 ? detail::clamped(missing / volume[1], -0.5, 0.5) : 0);
    for_each(moved_, [=, psi = profile_.edit()](Cell<D> cell) {
      psi[cell] += shift * psi[cell] * (1 - psi[cell]);
    });
    return missing - detail::clamped(missing, -volume[1] / 2, volume[1] / 2);
  }

  void forget_distance(const CellList<D>& cells) {
    for_each(cells, [epsilon = profile_.epsilon(), psi = profile_.value().read(),
                     d = distance_.view(), chi = indicator_.view()](Cell<D> cell) {
      chi[cell] = psi[cell] > T{0.5} ? 1 : 0;
      d[cell] = (2 * chi[cell] - 1) * far * epsilon(cell);
    });
  }

  void find_distance() {
    profile_.select_band(band_);
    const auto psi = profile_.value().read();
    const auto q = profile_.level().read();
    const auto metric = grid_.metric();
    for_each(band_, [=, epsilon = profile_.epsilon(), d = distance_.view(),
                     chi = indicator_.view()](Cell<D> cell) {
      chi[cell] = psi[cell] > T{0.5} ? 1 : 0;
      // The sign agrees with the indicator even where the level rounds to zero.
      d[cell] = (2 * chi[cell] - 1) * epsilon(cell) *
                detail::greater(std::abs(q[cell]), std::numeric_limits<T>::epsilon());
    });
    fill_halo(grid_, indicator_, {.width = 1});
    marching_.extend(distance_, band_, [=, trusted = trusted_level()](Cell<D> cell) {
      return std::abs(q[cell]) < trusted || detail::is_border(metric, psi, cell);
    });
    wetting_.extend(distance_, true);
    publish();
  }

  void publish() {
    if (outside_solids_) {
      *outside_solids_ = profile_.value();
      grid_.solids().fill(*outside_solids_, 0);
      fill_halo(grid_, *outside_solids_);
    }
  }

  G grid_;
  Options options_;
  Profile profile_;
  detail::ProfileTransport<G> transport_;
  detail::Reinitialisation<G> reinitialisation_;
  detail::FastMarching<G> marching_;
  CellField<G> distance_;
  CellField<G> indicator_;
  detail::DistanceCurvature<G> curvature_;
  FaceField<G> velocity_;
  /// Scratch for each stage in turn.
  FaceField<G> flux_;
  /// The profile's band, and the cells that the last change touched.
  CellList<D> band_;
  CellList<D> moved_;
  detail::Wetting<G> wetting_;
  /// The profile with zeros in the solids, if there are any.
  std::optional<CellField<G>> outside_solids_;
  /// The volume of all fluid less the liquid's.
  double gas_volume_ = 0;
  double capillary_steps_ = 0;
};

} // namespace meniscus
