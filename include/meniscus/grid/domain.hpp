#pragma once

#include <meniscus/grid/partition.hpp>
#include <meniscus/grid/solids.hpp>

#include <memory>
#include <span>
#include <vector>

namespace meniscus {

/// A face of this block on an inflow, outflow or pressure side, with fluid behind it.
template <int D> struct OpenFace {
  int axis;
  End end;
  Cell<D> face;
  /// The cell inside the box.
  Cell<D> cell;
  Point<D> centre;
  double area;

  /// 1 if a positive velocity leaves the box here, and else -1.
  int outward() const { return end == End::high ? 1 : -1; }

  /// The gas's share of what enters: given by the side, or else that of the cell inside.
  double entering_gas(double in_cell) const { return given_gas < 0 ? in_cell : given_gas; }
  double given_gas;
};

/// What all grids have, whatever their spacing: a box, its sides and solids, and this block of it.
template <int D> class Domain : public Partition<D> {
  static_assert(D >= 1 && D <= 3, "a grid has 1, 2 or 3 dimensions");

public:
  // Out of line: each of the many owners would otherwise inline them, on every way out.
  [[gnu::noinline]] Domain(const Domain&) = default;
  [[gnu::noinline]] Domain(Domain&&) noexcept = default;
  [[gnu::noinline]] Domain& operator=(const Domain&) = default;
  [[gnu::noinline]] Domain& operator=(Domain&&) noexcept = default;
  [[gnu::noinline]] ~Domain() = default;

  const Point<D>& origin() const { return origin_; }
  const Point<D>& size() const { return size_; }
  const Sides& sides() const { return *sides_; }
  const Solids<D>& solids() const { return *solids_; }
  /// It is null without a `SmoothSolid`.
  const detail::SmoothSurface<D>* smooth_surface() const { return surface_.get(); }
  std::span<const OpenFace<D>> open_faces() const { return *open_faces_; }

  /// It is the same in all blocks.
  bool has_open_side() const {
    return sum_over_axes<D>([&](int axis) {
             return int{sides()(axis, End::low).is_open() || sides()(axis, End::high).is_open()};
           }) > 0;
  }

protected:
  template <std::copyable Options>
  Domain(const Vec<int, D>& cells, const Point<D>& size, const Options& options)
      : Partition<D>(cells, options.sides, options.processes, options.blocks),
        origin_(options.origin), size_(size), sides_(std::make_shared<const Sides>(options.sides)) {
    for (int axis = 0; axis < D; ++axis) {
      detail::require_finite(detail::message("the origin's ", detail::axis_name(axis)),
                             origin_[axis]);
    }
    detail::validate(options.sides, D);
  }

  /// A grid calls it once it knows its own geometry.
  template <std::derived_from<Domain> G>
  [[gnu::cold]] void place_boundaries(const G& grid, std::vector<Solid<D>> solids) {
    for (int side = 0; side < 2 * D; ++side) {
      const int axis = side / 2;
      const int edge = (side % 2) * (this->cells()[axis] - 1) - this->first_cell()[axis];
      add_rest_of_side(axis, both_ends[side % 2],
                       grid.face_coordinate(axis, edge + 1) - grid.face_coordinate(axis, edge),
                       solids);
    }
    solids_ = std::make_shared<const Solids<D>>(
        *this, solids, [&](Cell<D> cell) { return cell_centre(grid, cell); });
    if (const auto smooth = std::ranges::find_if(solids, &Solid<D>::is_smooth);
        smooth != solids.end()) {
      const auto face = [&](int axis, int index) { return grid.face_coordinate(axis, index); };
      surface_ = std::make_shared<const detail::SmoothSurface<D>>(
          smooth->find_surface({*this, grid.geometry(0), face}));
    }
    std::vector<OpenFace<D>> open;
    for (int axis = 0; axis < D; ++axis) {
      for (const End end : both_ends) {
        const Side& side = sides()(axis, end);
        const int edge = end == End::low ? 0 : this->layout().cells()[axis] - 1;
        const int layers = side.is_open() && this->has_side(axis, end) ? 1 : 0;
        for_each_in_order(this->interior().sliced(axis, edge, edge + layers), [&](Cell<D> cell) {
          const Cell<D> face = end == End::low ? cell : cell + this->layout().unit(axis);
          const Point<D> centre = face_centre(grid, axis, face);
          if (!solids_->contains(cell)) {
            open.push_back({axis, end, face, cell, centre, grid.metric().area(axis, face),
                            side.gas_share(centre)});
          }
        });
      }
    }
    open_faces_ = std::make_shared<const std::vector<OpenFace<D>>>(std::move(open));
  }

private:
  /// The part of a side that is not open, as a solid of that thickness.
  [[gnu::cold]] void add_rest_of_side(int axis, End end, double thickness,
                                      std::vector<Solid<D>>& solids) const {
    if (const Side& side = sides()(axis, end); side.opening.test) {
      const double plane = origin_[axis] + (end == End::high ? size_[axis] : 0);
      const auto shape = [=, is_open = side.opening.test](Point<D> place) {
        const double depth = (end == End::high ? -1 : 1) * (place[axis] - plane);
        place[axis] = plane;
        return is_open(detail::in_space(place)) ? thickness : depth - thickness;
      };
      solids.push_back({shape, side.opening.rest()});
    }
  }

  Point<D> origin_;
  Point<D> size_;
  std::shared_ptr<const Sides> sides_;
  std::shared_ptr<const Solids<D>> solids_;
  std::shared_ptr<const detail::SmoothSurface<D>> surface_;
  std::shared_ptr<const std::vector<OpenFace<D>>> open_faces_;
};

namespace detail {

/// Refuses a grid on which that many fields do not fit into the machine.
template <GridPolicy G> [[gnu::cold]] void require_memory_for(const G& grid, int fields) {
  require_memory(message("a flow on ", grid.cells(), " cells"),
                 1.0 * fields * sizeof(typename G::Scalar) *
                     static_cast<double>(grid.layout().storage_size()),
                 grid.communicator().size_of_node());
}

} // namespace detail

/// The volume of the box less its solids, in all blocks together.
template <GridPolicy G> [[gnu::cold]] double fluid_volume(const G& grid) {
  double volume[] = {0};
  for (std::ptrdiff_t row = 0; row < grid.interior().rows(); ++row) {
    double along_row = 0;
    for (int i = 0; i < grid.interior().extent(0); ++i) {
      const auto cell = detail::along_row(grid.interior().row_start(row), i);
      along_row += grid.solids().contains(cell) ? 0 : grid.metric().volume(cell);
    }
    volume[0] += along_row;
  }
  grid.communicator().sum(volume);
  return volume[0];
}

} // namespace meniscus
