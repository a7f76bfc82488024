#pragma once

// Gives each sheet of a front the volume that it is owed, by a uniform shift along its normal.

#include <meniscus/interface/front_mesh.hpp>

#include <cmath>
#include <utility>
#include <vector>

namespace meniscus::detail {

template <int D> class SheetVolumes {
public:
  using Places = typename FrontMesh<D>::Places;

  /// Starts with nothing owed.
  void open(const FrontMesh<D>& front) { refill(sheets_, front.sheets); }

  /// The gas behind the sheet is to grow by so many cells of the lattice.
  void owe(int sheet, double volume) { sheets_[sheet].owed += volume; }

  /// Moves the vertices to `places`, and deducts the volume that each sheet sweeps on the way.
  void move(FrontMesh<D>& front, Places& places) {
    for (const FrontElement<D>& element : front.elements) {
      const Corners<D> from = front.corners(element);
      const Corners<D> to = front.corners(element, places);
      const Corners<D> midway = per_axis<D>([&](int k) { return 0.5 * (from[k] + to[k]); });
      const Corners<D> step = per_axis<D>([&](int k) { return to[k] - from[k]; });
      // The area is quadratic along the way, with that of the steps as its leading coefficient.
      const Point<D> mean_area =
          element.area(midway) + (D == 3 ? 1.0 / 12 : 0) * element.area(step);
      sheets_[front.sheet(element)].owed -= dot(centroid(step), mean_area);
    }
    std::swap(front.places, places);
  }

  /// What all sheets together are owed.
  double owed() const {
    double total = 0;
    for (const Sheet& sheet : sheets_) {
      total += sheet.owed;
    }
    return total;
  }

  /// Pays what is owed, and `common` more, which the sheets share by area.
  void settle(FrontMesh<D>& front, double common) {
    front.find_normals(normals_);
    const double area = measure(front);
    for (Sheet& sheet : sheets_) {
      sheet.owed += area > 0 ? common * sheet.area / area : 0;
    }
    refill(places_, front.places.size());
    for (int iteration = 0; iteration < most_iterations && plan_shifts(); ++iteration) {
      for (std::size_t vertex = 0; vertex < places_.size(); ++vertex) {
        const double shift = sheets_[front.vertices[vertex].sheet].shift;
        places_[vertex] = front.confined(vertex, front.places[vertex] + shift * normals_[vertex]);
      }
      for (Sheet& sheet : sheets_) {
        sheet.owed_before = sheet.owed;
      }
      move(front, places_);
      // The secant method.
      for (Sheet& sheet : sheets_) {
        sheet.area = sheet.shift != 0 ? (sheet.owed_before - sheet.owed) / sheet.shift : sheet.area;
      }
    }
  }

private:
  static constexpr int most_iterations = 8;
  /// Shifts, in cells of the lattice: one lost in round-off, and one that might fold the sheet.
  static constexpr double least_shift = 1e-13;
  static constexpr double greatest_shift = 0.25;

  struct Sheet {
    double owed = 0;
    double owed_before = 0;
    /// The volume gained per unit of shift.
    double area = 0;
    double shift = 0;
  };

  double measure(const FrontMesh<D>& front) {
    double total = 0;
    for (const FrontElement<D>& element : front.elements) {
      const Point<D> normal =
          centroid(per_axis<D>([&](int k) { return normals_[element.vertex[k]]; }));
      const double area = dot(normal, element.area(front.corners(element)));
      sheets_[front.sheet(element)].area += area;
      total += area;
    }
    return total;
  }

  bool plan_shifts() {
    bool any = false;
    for (Sheet& sheet : sheets_) {
      const bool due = sheet.area > 0 && std::abs(sheet.owed) > least_shift * sheet.area;
      sheet.shift = due ? clamped(sheet.owed / sheet.area, -greatest_shift, greatest_shift) : 0;
      any = any || due;
    }
    return any;
  }

  std::vector<Sheet> sheets_;
  Places normals_;
  Places places_;
};

} // namespace meniscus::detail
