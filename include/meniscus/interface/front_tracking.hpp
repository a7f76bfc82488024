#pragma once

// Front tracking (Daru et al., J. Comput. Phys. 229, 2010, section 3.1). The vertices move by
//
//   dx/dt = u(x),
//
// with the midpoint rule. Each connected sheet then shifts along its normal until it has swept the
// volume that the grid's velocity carries through it. Once elements have grown or shrunk too much,
// the front is built anew.

#include <meniscus/interface/front/curvature.hpp>
#include <meniscus/interface/front/motion.hpp>
#include <meniscus/interface/front/openings.hpp>
#include <meniscus/interface/front/reconstruction.hpp>
#include <meniscus/interface/front/smoothing.hpp>
#include <meniscus/interface/interface.hpp>

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <span>
#include <utility>
#include <vector>

namespace meniscus {

template <int D, FrontKernel Kernel> struct FrontTrackingOptions {
  /// The elements along a cell's width. Films and threads about half an element thick give way.
  int refinement = D == 3 ? 1 : 2;
  /// The front is built anew when an edge or an area has grown or shrunk by this factor.
  double distortion = 1.6;
  /// In one capillary step a wave of number k loses this times (k h)^4.
  double ripple_damping = D == 3 ? 0.07 : 0.014;
  FrontKernel kernel = Kernel;
};

/// Its users are `FrontTracking` and `PoissonFrontTracking`, which differ in the indicator.
template <GridPolicy G, std::constructible_from<G> Indicator> class BasicFrontTracking {
  static constexpr int D = G::dimension;

public:
  using Options = FrontTrackingOptions<D, Indicator::kernel>;

  [[gnu::cold]] explicit BasicFrontTracking(const G& grid, const Options& options = {})
      : grid_(grid), options_(validated(options)), front_({grid, options.refinement}),
        reconstruction_(front_.lattice), raster_(front_.lattice, false), fraction_(grid),
        indicator_(grid), filter_(grid), motion_(grid, options.kernel), openings_(grid) {}

  void add_gas(const Shape<D>& shape) { paint(shape, 1); }
  void add_liquid(const Shape<D>& shape) { paint(shape, -1); }

  /// No vertex may pass more than a cell along any axis in `dt`.
  void advect(const FaceField<G>& velocity, double dt, double liquid_gain = 0) {
    detail::require_non_negative("the time step", dt);
    detail::require_finite("the liquid's gain", liquid_gain);
    if (grid_.has_open_side()) {
      detail::release_rims(front_, moved_);
    }
    bool left = motion_.follow(front_, velocity, dt, moved_);
    if (grid_.has_open_side()) {
      if (openings_.cross(raster_, fraction_, velocity, dt)) {
        rebuild(openings_.inlets(), false);
        openings_.cross(raster_, fraction_, velocity, dt);
        left = motion_.follow(front_, velocity, dt, moved_);
      }
      liquid_gain -= detail::liquid_outflow(grid_, velocity, gas_outflow(), dt);
    }
    volume_ -= liquid_gain / front_.lattice.unit_volume();
    move(velocity, dt);
    const bool distorted = front_.blocks().any(left || is_distorted());
    if (!distorted || grid_.has_open_side()) {
      raster_.draw(front_, volume_, fraction_);
      let_out_remainder();
    }
    if (distorted || raster_.overlaps()) {
      rebuild(openings_.inlets(), true);
      let_out_remainder();
    }
    finish_fraction();
  }

  /// Tells it that surface tension acts for so many steps of the capillary limit. The next `advect`
  /// damps the ripples that are too short for the force on the grid to hold.
  void damp_ripples(double capillary_steps) {
    detail::require_non_negative("the number of capillary steps", capillary_steps);
    front_.lattice.follow_true_walls(capillary_steps > 0);
    due_damping_ = options_.ripple_damping * detail::lesser(capillary_steps, 4.0);
  }

  /// The same for gravity, which flattens ripples too, but bends no surface at a wall.
  void mind_ripples(const Ripples& ripples) {
    detail::require_non_negative("the number of gravity steps", ripples.gravity_steps);
    due_levelling_ = options_.ripple_damping * detail::lesser(ripples.gravity_steps, 4.0);
    // Under stiff viscosity, the full gain would leave its ripples no margin.
    filter_.prepare(ripples,
                    {.share = detail::greater(detail::ramp(ripples.ohnesorge, 3, 0.5), 0.8)});
  }

  double capillary_gain() const { return filter_.gain(); }

  /// Builds the front anew now. `advect` does so when it is due.
  void reconstruct() {
    rebuild({}, false);
    finish_fraction();
  }

  void update_curvature() {
    indicator_.update(front_, raster_.pieces(), fraction_, filter_, nullptr);
  }

  bool update_curvature(const Buoyancy<G>& buoyancy) {
    return indicator_.update(front_, raster_.pieces(), fraction_, filter_, &buoyancy);
  }

  const CellField<G>& fraction() const { return fraction_; }
  const CellField<G>& indicator() const {
    return indicator_.own_field() != nullptr ? *indicator_.own_field() : fraction_;
  }
  const CellField<G>& curvature() const { return indicator_.curvature(); }
  std::span<const double> gas_outflow() const { return openings_.gas_outflow(); }
  bool has_markers() const { return true; }
  void set_outside(std::span<const double> gas) { openings_.set_outside(gas); }

  [[gnu::cold]] void keep(Archive& archive) {
    int refinement = options_.refinement;
    archive("refinement", refinement);
    if (refinement != options_.refinement) {
      throw InvalidInput(detail::message("the front's refinement is ", options_.refinement,
                                         "; it must be ", refinement, ", as it was when saved"));
    }
    // Places and volumes are in the lattice's units, which another grid may change.
    double unit = front_.lattice.unit();
    double unit_volume = front_.lattice.unit_volume();
    if (archive.changes_grid()) {
      archive("unit", unit);
      archive("unit_volume", unit_volume);
    }
    migration_.keep(archive, front_, unit / front_.lattice.unit());
    archive("volume", volume_);
    volume_ *= unit_volume / front_.lattice.unit_volume();
    archive("due_damping", due_damping_);
    archive("reconstructions", reconstructions_);
    if (archive.is_loading()) {
      raster_.draw(front_, volume_, fraction_);
    }
    if (!archive.changes_grid()) {
      // Other blocks would sum it in another order.
      archive("fraction", fraction_);
    } else if (archive.is_loading()) {
      finish_fraction();
    }
  }

  /// Those that `visit_elements` visits.
  std::size_t element_count() const {
    return std::ranges::count_if(front_.elements, [&](const auto& e) { return is_shown(e); });
  }

  /// The connected parts of the front, in all blocks together.
  int sheet_count() const { return front_.sheets; }
  std::int64_t reconstruction_count() const { return reconstructions_; }

  /// Calls `visit(corners)` for each element of this block, with its middle inside the box. Seen
  /// from the liquid, a triangle's corners run anticlockwise; a segment has the gas on its left.
  void visit_elements(std::invocable<Vec<Point<D>, D>> auto&& visit) const {
    for (const detail::FrontElement<D>& element : front_.elements) {
      if (is_shown(element)) {
        const detail::Corners<D> at = front_.corners(element);
        const Point<D> home = front_.lattice.into_box(detail::centroid(at)) - detail::centroid(at);
        visit(per_axis<D>([&](int k) { return front_.lattice.in_space(at[k] + home); }));
      }
    }
  }

private:
  static Options validated(const Options& options) {
    detail::require_within("the front's refinement", options.refinement, 1, 4);
    detail::require_within("the front's ripple damping", options.ripple_damping, 0, 0.1);
    detail::require_within("the front's distortion", options.distortion, 1.1, 2);
    return options;
  }

  bool is_shown(const detail::FrontElement<D>& element) const {
    return !element.dry && front_.owns(element);
  }

  [[gnu::cold]] void paint(const Shape<D>& shape, double sign) {
    // The reconstruction takes the front's own lattice away with the old front.
    const detail::FrontLattice<D> lattice = front_.lattice;
    volume_ = reconstruction_.paint(front_, volume_, {grid_, lattice, shape, sign});
    raster_.draw(front_, volume_, fraction_);
    finish_fraction();
  }

  [[gnu::cold, gnu::noinline]] void rebuild(std::span<const OpenFace<D>> inlets, bool may_leave) {
    reconstruction_.rebuild(front_, volume_, inlets, may_leave);
    ++reconstructions_;
    raster_.draw(front_, volume_, fraction_);
  }

  [[gnu::noinline]] void finish_fraction() {
    raster_.make_up(front_, volume_, fraction_);
    fill_halo(grid_, fraction_);
  }

  /// Takes the vertices to where the velocity does, and gives each sheet its volume.
  void move(const FaceField<G>& velocity, double dt) {
    volumes_.open(front_);
    owe_fluxes(velocity, dt);
    openings_.owe_inflows(volumes_, front_.lattice.unit_volume());
    // This is what the pressure solve left over, and the liquid's own dilatation.
    const double remainder = volume_ - raster_.enclosed() - volumes_.owed(front_);
    volumes_.move(front_, moved_);
    for (const bool wetting : {true, false}) {
      if (const double damping = std::exchange(wetting ? due_damping_ : due_levelling_, 0);
          damping > 0) {
        smoothing_.smooth(front_, damping * std::pow(options_.refinement, 4), wetting, moved_);
        volumes_.move(front_, moved_);
      }
    }
    volumes_.settle(front_, raster_, remainder);
    migration_.migrate(front_);
  }

  /// With each component linear between its two faces, the flux through a sheet is the dilatation
  /// of the volume behind it. The gas also takes that of the liquid's share of each mixed cell.
  [[gnu::noinline, gnu::flatten]] void owe_fluxes(const FaceField<G>& velocity, double dt) {
    const auto u = velocity.read();
    const auto metric = grid_.metric();
    const double scale = dt / front_.lattice.unit_volume();
    for (const detail::FrontPiece<D>& piece : raster_.pieces()) {
      if (piece.sheet < 0) {
        continue;
      }
      const double gas = fraction_[piece.cell];
      const double liquid = gas > 0 ? piece.share * (1 - gas) : 0;
      const double flux = sum_over_axes<D>([&](int axis) {
        const auto through = [&](Cell<D> face) {
          return double{u[axis][face]} * metric.area(axis, face);
        };
        const double low = through(piece.cell);
        const double rise = through(piece.cell + metric.unit(axis)) - low;
        return low * piece.area[axis] + rise * (piece.moment[axis] + liquid);
      });
      volumes_.owe(piece.sheet, scale * flux);
    }
  }

  void let_out_remainder() {
    if (grid_.has_open_side() &&
        openings_.let_out((volume_ - raster_.enclosed()) * front_.lattice.unit_volume(),
                          fraction_)) {
      volume_ = raster_.enclosed();
    }
  }

  /// Whether an element of this block is. Dry ones only close the front, and may shrink at will.
  [[gnu::noinline, gnu::flatten]] bool is_distorted() const {
    // So that the smallest elements do not call for a reconstruction at every step.
    constexpr double padding = 0.1;
    for (std::size_t number = 0; number < front_.elements.size(); ++number) {
      const detail::FrontElement<D>& element = front_.elements[number];
      const auto sizes = front_.sizes(element);
      for (int k = 0; k < sizes.size(); ++k) {
        const double now = padding + sizes[k];
        const double first = padding + front_.first_sizes[number][k];
        if (element.dry ? now > first + 1
                        : now > options_.distortion * first || first > options_.distortion * now) {
          return true;
        }
      }
    }
    return false;
  }

  G grid_;
  Options options_;
  detail::FrontMesh<D> front_;
  detail::FrontReconstruction<D> reconstruction_;
  detail::FrontRaster<D> raster_;
  CellField<G> fraction_;
  Indicator indicator_;
  detail::CurvatureFilter<G> filter_;
  detail::FrontMotion<G> motion_;
  detail::FrontOpenings<G> openings_;
  detail::FrontMigration<D> migration_;
  detail::SheetVolumes<D> volumes_;
  detail::FrontSmoothing<D> smoothing_;
  typename detail::FrontMesh<D>::Places moved_;
  /// That of all fluid less the liquid's, in the lattice's measure.
  double volume_ = 0;
  double due_damping_ = 0;
  double due_levelling_ = 0;
  std::int64_t reconstructions_ = 0;
};

template <GridPolicy G> using FrontTracking = BasicFrontTracking<G, detail::SharpIndicator<G>>;

} // namespace meniscus
