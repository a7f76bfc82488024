#pragma once

// Front tracking (Daru et al., J. Comput. Phys. 229, 2010, section 3.1). The vertices move by
//
//   dx/dt = u(x),
//
// with the midpoint rule. Each connected sheet then shifts along its normal until it has swept the
// volume that the grid's velocity carries through it. Once elements have grown or shrunk too much,
// the front is built anew.

#include <meniscus/interface/front_curvature.hpp>
#include <meniscus/interface/front_reconstruction.hpp>
#include <meniscus/interface/front_smoothing.hpp>
#include <meniscus/interface/interface.hpp>

#include <cmath>
#include <cstdint>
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
template <GridPolicy G, std::constructible_from<G, int> Indicator> class BasicFrontTracking {
  static constexpr int D = G::dimension;
  using T = typename G::Scalar;

public:
  using Options = FrontTrackingOptions<D, Indicator::kernel>;

  explicit BasicFrontTracking(const G& grid, const Options& options = {})
      : grid_(grid), options_(options), reconstruction_(lattice(grid, options)),
        front_(reconstruction_.empty_front()), raster_(grid.layout(), options.refinement),
        fraction_(grid), indicator_(grid, options.refinement) {}

  void add_gas(const Shape<D>& shape) { paint(shape, 1); }
  void add_liquid(const Shape<D>& shape) { paint(shape, -1); }

  /// No vertex may pass more than a cell along any axis in `dt`.
  void advect(const FaceField<G>& velocity, double dt, double liquid_gain = 0) {
    detail::require_non_negative("the time step", dt);
    detail::require_finite("the liquid's gain", liquid_gain);
    follow(velocity, dt);
    volumes_.open(front_);
    owe_fluxes(velocity, dt);
    volume_ -= liquid_gain / grid_.metric().volume(Cell<D>{});
    // This is what the pressure solve left over, and the liquid's own dilatation.
    const double remainder = (volume_ - raster_.volume()) * per_cell() - volumes_.owed();
    volumes_.move(front_, moved_);
    if (const double damping = std::exchange(due_damping_, 0); damping > 0) {
      smoothing_.smooth(front_, damping * std::pow(options_.refinement, 4), moved_);
      volumes_.move(front_, moved_);
    }
    volumes_.settle(front_, remainder);
    if (is_distorted()) {
      reconstruct();
    } else {
      draw();
      if (raster_.overlaps()) {
        reconstruct();
      }
    }
  }

  /// Tells it that surface tension acts for so many steps of the capillary limit. The next `advect`
  /// damps the ripples that are too short for the force on the grid to hold.
  void damp_ripples(double capillary_steps) {
    detail::require_non_negative("the number of capillary steps", capillary_steps);
    due_damping_ = options_.ripple_damping * detail::lesser(capillary_steps, 4.0);
  }

  /// Builds the front anew now. `advect` does so when it is due.
  void reconstruct() {
    reconstruction_.rebuild(front_, volume_ * per_cell());
    ++reconstructions_;
    adopt();
  }

  void update_curvature() { indicator_.update(front_, raster_.pieces(), fraction_); }

  const CellField<G>& fraction() const { return fraction_; }
  const CellField<G>& indicator() const {
    return indicator_.own_field() != nullptr ? *indicator_.own_field() : fraction_;
  }
  const CellField<G>& curvature() const { return indicator_.curvature(); }

  std::size_t element_count() const { return front_.elements.size(); }

  /// The connected parts of the front.
  int sheet_count() const { return front_.sheets; }
  std::int64_t reconstruction_count() const { return reconstructions_; }

  /// Calls `visit(corners)` for each element, with its middle inside the box. Seen from the liquid,
  /// a triangle's corners run anticlockwise; a segment has the gas on its left.
  void visit_elements(std::invocable<Vec<Point<D>, D>> auto&& visit) const {
    for (const detail::FrontElement<D>& element : front_.elements) {
      const detail::Corners<D> at = front_.corners(element);
      const Point<D> home = into_box(detail::centroid(at)) - detail::centroid(at);
      visit(per_axis<D>([&](int k) { return reconstruction_.in_space(at[k] + home); }));
    }
  }

private:
  /// An element's edges and its area.
  using Sizes = Vec<double, D == 3 ? 4 : 1>;

  static UniformGrid<D> lattice(const G& grid, const Options& options) {
    detail::require_within("the front's refinement", options.refinement, 1, 4);
    detail::require_within("the front's ripple damping", options.ripple_damping, 0, 0.1);
    detail::require_within("the front's distortion", options.distortion, 1.1, 2);
    for (int axis = 0; axis < D; ++axis) {
      if (grid.smallest_spacing(axis) * grid.cells()[axis] < (1 - 1e-9) * grid.size()[axis]) {
        throw InvalidInput(detail::message("the cells differ in width along ",
                                           detail::axis_name(axis),
                                           "; front tracking needs equal cells along each axis"));
      }
    }
    return UniformGrid<D>({.cells = options.refinement * grid.cells(),
                           .size = grid.size(),
                           .origin = grid.origin(),
                           .sides = grid.sides()});
  }

  /// The cells of the lattice in one of the grid.
  double per_cell() const { return std::pow(options_.refinement, D); }

  void paint(const Shape<D>& shape, double sign) {
    volume_ = reconstruction_.paint(front_, volume_ * per_cell(), shape, sign) / per_cell();
    adopt();
  }

  void adopt() {
    detail::refill(first_sizes_, front_.elements.size());
    for (std::size_t element = 0; element < first_sizes_.size(); ++element) {
      first_sizes_[element] = sizes(front_.elements[element]);
    }
    draw();
  }

  void draw() {
    raster_.draw(front_, volume_, fraction_);
    fill_halo(grid_, fraction_);
  }

  /// Each is padded, so that the smallest elements do not call for a reconstruction at every step.
  Sizes sizes(const detail::FrontElement<D>& element) const {
    const detail::Corners<D> at = front_.corners(element);
    return per_axis<Sizes::size()>([&](int k) {
      return k == 0 ? 0.1 + norm(element.area(at)) : 0.1 + norm(at[k % D] - at[(k - 1) % D]);
    });
  }

  bool is_distorted() const {
    for (std::size_t element = 0; element < first_sizes_.size(); ++element) {
      const Sizes now = sizes(front_.elements[element]);
      for (int k = 0; k < Sizes::size(); ++k) {
        const double first = first_sizes_[element][k];
        if (now[k] > options_.distortion * first || first > options_.distortion * now[k]) {
          return true;
        }
      }
    }
    return false;
  }

  Point<D> into_box(const Point<D>& place) const {
    return per_axis<D>([&](int axis) {
      const double extent = front_.extent[axis];
      const double periods = front_.periodic[axis] ? std::floor(place[axis] / extent) : 0;
      return detail::clamped(place[axis] - periods * extent, 0.0, extent);
    });
  }

  /// Finds where the velocity takes each vertex.
  void follow(const FaceField<G>& velocity, double dt) {
    const double refinement = options_.refinement;
    const Point<D> reach =
        per_axis<D>([&](int axis) { return dt * refinement / grid_.smallest_spacing(axis); });
    // Within half a cell of a no-slip wall the front slides with that cell, or it could never move.
    const auto margin = [&](End end) {
      return per_axis<D>([&](int axis) {
        return grid_.sides()(axis, end).kind == Side::Kind::no_slip ? 0.5 : 0.0;
      });
    };
    const auto step = [&, u = velocity.read(), low = margin(End::low),
                       high = margin(End::high)](const Point<D>& place) {
      const Point<D> at = (1 / refinement) * into_box(place);
      const auto centres = per_axis<D>([&](int axis) {
        const double off_wall =
            detail::clamped(at[axis], low[axis], grid_.cells()[axis] - high[axis]);
        return detail::four_point_delta(options_.kernel, off_wall - 0.5);
      });
      return per_axis<D>([&](int axis) {
        auto delta = centres;
        delta[axis] = detail::four_point_delta(options_.kernel, at[axis]);
        return reach[axis] * detail::interpolate(grid_.layout(), u[axis], delta);
      });
    };
    const auto too_long = [&](const Point<D>& move) {
      return sum_over_axes<D>([&](int axis) {
               return int{!(std::abs(move[axis]) <= refinement * (1 + 1e-9))};
             }) > 0;
    };
    const auto count = std::ssize(front_.places);
    detail::refill(moved_, front_.places.size());
    detail::share(count, count * 10 * D * D, [&](std::ptrdiff_t first, std::ptrdiff_t last) {
      for (std::ptrdiff_t vertex = first; vertex < last; ++vertex) {
        const Point<D> guess = step(front_.places[vertex]);
        moved_[vertex] = too_long(guess) ? guess : step(front_.places[vertex] + 0.5 * guess);
      }
    });
    for (std::size_t vertex = 0; vertex < moved_.size(); ++vertex) {
      if (too_long(moved_[vertex])) {
        throw SimulationError(detail::message(
            "the velocity crosses ", (1 / refinement) * moved_[vertex], " cells in one step at ",
            reconstruction_.in_space(into_box(front_.places[vertex])),
            "; the interface allows at most 1"));
      }
      moved_[vertex] = front_.confined(vertex, front_.places[vertex] + moved_[vertex]);
    }
  }

  /// With each component linear between its two faces, the flux through a sheet is the dilatation
  /// of the volume behind it. The gas also takes that of the liquid's share of each mixed cell.
  void owe_fluxes(const FaceField<G>& velocity, double dt) {
    const auto u = velocity.read();
    const auto metric = grid_.metric();
    const double scale = dt * per_cell();
    for (const detail::FrontPiece<D>& piece : raster_.pieces()) {
      const double gas = fraction_[piece.cell];
      const double liquid = gas > 0 ? piece.share * (1 - gas) : 0;
      const double flux = sum_over_axes<D>([&](int axis) {
        const double low = u[axis][piece.cell];
        const double rise = u[axis][piece.cell + metric.unit(axis)] - low;
        return (low * piece.area[axis] + rise * (piece.moment[axis] + liquid)) *
               metric.inverse_width(axis, piece.cell);
      });
      volumes_.owe(front_.sheet(front_.elements[piece.element]), scale * flux);
    }
  }

  G grid_;
  Options options_;
  detail::FrontReconstruction<D> reconstruction_;
  detail::FrontMesh<D> front_;
  detail::FrontRaster<D> raster_;
  CellField<G> fraction_;
  Indicator indicator_;
  detail::SheetVolumes<D> volumes_;
  detail::FrontSmoothing<D> smoothing_;
  typename detail::FrontMesh<D>::Places moved_;
  std::vector<Sizes> first_sizes_;
  /// The box's volume less the liquid's, in cells.
  double volume_ = 0;
  double due_damping_ = 0;
  std::int64_t reconstructions_ = 0;
};

template <GridPolicy G> using FrontTracking = BasicFrontTracking<G, detail::SharpIndicator<G>>;

} // namespace meniscus
