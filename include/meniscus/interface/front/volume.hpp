#pragma once

// Gives each sheet of a front the volume that it is owed, by a uniform shift along its normal.
// Volumes are in the lattice's measure.

#include <meniscus/interface/front/raster.hpp>
#include <meniscus/interface/front/walls.hpp>

#include <cmath>
#include <utility>
#include <vector>

namespace meniscus::detail {

template <int D> class SheetVolumes {
public:
  using Places = typename FrontMesh<D>::Places;

  /// Starts with nothing owed.
  void open(const FrontMesh<D>& front) {
    refill(sheets_, front.sheets);
    refill(sums_, front.sheets);
  }

  /// The gas behind the sheet is to grow by so much. What the blocks owe adds up.
  void owe(int sheet, double volume) { sums_[sheet][0] += volume; }

  /// What all sheets together are owed, in all blocks.
  double owed(const FrontMesh<D>& front) {
    double total = 0;
    pool(front);
    for (const Sheet& sheet : sheets_) {
      total += sheet.owed;
    }
    return total;
  }

  /// Moves the vertices to `places`, and deducts the volume that each sheet sweeps on the way.
  [[gnu::noinline, gnu::flatten]] void move(FrontMesh<D>& front, Places& places) {
    for (const FrontElement<D>& element : front.elements) {
      if (element.sheet >= 0 && front.owns(element)) {
        const Corners<D> from = front.measures(element, front.places);
        const Corners<D> to = front.measures(element, places);
        const Corners<D> midway = per_axis<D>([&](int k) { return 0.5 * (from[k] + to[k]); });
        const Corners<D> step = per_axis<D>([&](int k) { return to[k] - from[k]; });
        // The area is quadratic along the way, with that of the steps as its leading coefficient.
        const Point<D> mean_area =
            element.area(midway) + (D == 3 ? 1.0 / 12 : 0) * element.area(step);
        owe(element.sheet, -dot(centroid(step), mean_area));
      }
    }
    std::swap(front.places, places);
  }

  /// Pays what is owed, and `common` more, which the sheets share by area. The raster must be as
  /// it was at `open`. It finds what lies in solids, and must draw the front again afterwards.
  [[gnu::noinline]] void settle(FrontMesh<D>& front, FrontRaster<D>& raster, double common) {
    find_normals(front, normals_);
    const double area = measure(front, raster);
    for (Sheet& sheet : sheets_) {
      sheet.owed += area > 0 ? common * sheet.area / area : 0;
    }
    refill(places_, front.places.size());
    for (int iteration = 0; iteration < most_iterations && plan_shifts(); ++iteration) {
      for (std::size_t vertex = 0; vertex < places_.size(); ++vertex) {
        const FrontVertex<D>& binding = front.vertices[vertex];
        places_[vertex] =
            binding.owned && binding.sheet >= 0
                ? shifted(front, vertex, normals_[vertex], sheets_[binding.sheet].shift)
                : front.places[vertex];
      }
      front.refresh(places_);
      move(front, places_);
      find_hidden(front, raster);
      pool(front);
      // The secant method. A sheet that a wall stops keeps its slope.
      for (Sheet& sheet : sheets_) {
        const double slope = sheet.shift != 0 ? (sheet.owed_before - sheet.owed) / sheet.shift : 0;
        sheet.area = slope > 0.1 * sheet.area ? slope : sheet.area;
      }
    }
  }

private:
  static constexpr int most_iterations = 12;
  /// Shifts, in cells of the lattice: one lost in round-off, and one that might fold the sheet.
  static constexpr double least_shift = 1e-13;
  static constexpr double greatest_shift = 0.25;

  struct Sheet {
    double owed = 0;
    double owed_before = 0;
    /// The volume gained per unit of shift.
    double area = 0;
    /// That of the cells that it runs through.
    double width = 1;
    double shift = 0;
  };

  /// Gas that a sheet has swept into a solid is gas that it still owes the fluid.
  [[gnu::noinline]] void find_hidden(const FrontMesh<D>& front, FrontRaster<D>& raster) {
    if (front.lattice.has_solids()) {
      for (const auto& [sheet, volume] : raster.hidden()) {
        owe(sheet, -volume);
      }
      raster.survey(front);
      for (const auto& [sheet, volume] : raster.hidden()) {
        owe(sheet, volume);
      }
    }
  }

  [[gnu::noinline]] void pool(const FrontMesh<D>& front) {
    front.blocks().sum(sums_);
    for (std::size_t sheet = 0; sheet < sheets_.size(); ++sheet) {
      sheets_[sheet].owed += sums_[sheet][0];
      sums_[sheet] = {};
    }
  }

  [[gnu::noinline, gnu::flatten]] double measure(const FrontMesh<D>& front,
                                                 FrontRaster<D>& raster) {
    find_hidden(front, raster);
    pool(front);
    const FrontLattice<D>& lattice = front.lattice;
    for (const FrontElement<D>& element : front.elements) {
      if (!element.dry && front.owns(element)) {
        const Point<D> normal = centroid(per_axis<D>([&](int k) {
          Point<D> rate = normals_[element.vertex[k]];
          rate[0] *= lattice.girth(front.places[element.vertex[k]]);
          return rate;
        }));
        const double area = dot(normal, element.area(front.measures(element, front.places)));
        const double width =
            lattice.is_cubic() ? 1
                               : std::ranges::min(lattice.widths(front.places[element.vertex[0]]));
        sums_[element.sheet] = sums_[element.sheet] + Point<2>{area, area * width};
      }
    }
    front.blocks().sum(sums_);
    double total = 0;
    for (std::size_t sheet = 0; sheet < sheets_.size(); ++sheet) {
      const Point<2> sums = std::exchange(sums_[sheet], {});
      sheets_[sheet].area = greater(sums[0], 0.0);
      sheets_[sheet].width = sums[0] > 0 ? greater(sums[1] / sums[0], 1.0) : 1;
      total += sheets_[sheet].area;
    }
    return total;
  }

  bool plan_shifts() {
    bool any = false;
    for (Sheet& sheet : sheets_) {
      const double shift = sheet.area > 0 ? sheet.owed / (sheet.area * sheet.width) : 0;
      const bool due = std::abs(shift) > least_shift;
      sheet.shift = due ? sheet.width * clamped(shift, -greatest_shift, greatest_shift) : 0;
      sheet.owed_before = sheet.owed;
      any = any || due;
    }
    return any;
  }

  std::vector<Sheet> sheets_;
  /// This block's part of two sums for each sheet.
  std::vector<Point<2>> sums_;
  Places normals_;
  Places places_;
};

} // namespace meniscus::detail
