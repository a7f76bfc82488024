#pragma once

// The hybrid curvature of Shin, Abdel-Khalik, Daru and Juric (J. Comput. Phys. 203, 2005): the
// front's capillary force and its area are spread to the grid alike, and their ratio is a cell's
// curvature. An element's force is the surface divergence of its vertices' normals, so a sphere has
// the same curvature everywhere, however it is meshed. A ring has the hoop curvature n_r / r too.

#include <meniscus/core/cell_list.hpp>
#include <meniscus/grid/halo.hpp>
#include <meniscus/interface/common/curvature_filter.hpp>
#include <meniscus/interface/front/kernel.hpp>
#include <meniscus/interface/front/pieces.hpp>
#include <meniscus/interface/front/walls.hpp>

#include <cmath>
#include <limits>
#include <span>
#include <type_traits>

namespace meniscus::detail {

template <GridPolicy G> class FrontCurvature {
  static constexpr int D = G::dimension;
  using T = typename G::Scalar;

public:
  explicit FrontCurvature(const G& grid)
      : grid_(grid), curvature_(grid, none), area_(grid), cells_(grid.layout()) {}

  const CellField<G>& curvature() const { return curvature_; }

  /// Gives a curvature to the cells that the front cuts, and if `wide` to all that `delta` reaches.
  [[gnu::noinline]] void update(const FrontMesh<D>& front, std::span<const FrontPiece<D>> pieces,
                                const std::invocable<double> auto& delta,
                                std::convertible_to<bool> auto wide,
                                const Buoyancy<G>* buoyancy = nullptr) {
    const auto force = curvature_.view();
    const auto area = area_.view();
    for_each(cells_, [=](Cell<D> cell) { force[cell] = none; });
    cells_.clear();
    for (const FrontPiece<D>& piece : pieces) {
      if (!piece.dry || std::abs(piece.gas - 0.5) < 0.5 - 1e-12 ||
          (piece.sheet >= 0 && grid_.smooth_surface())) {
        enlist(piece.cell);
      }
    }
    const FrontLattice<D>& lattice = front.lattice;
    find_normals(front, normals_);
    find_pulls(front);
    if (buoyancy != nullptr) {
      for_each_in_order(cells_, [&](Cell<D> cell) { buoyancy->potential()[cell] = 0; });
    }
    spread_elements(front, delta, wide, buoyancy);
    if (buoyancy != nullptr) {
      finish_potential(*buoyancy);
    }
    // No radius of about a cell or less is believed: the grid cannot make such a part give way, so
    // its pull would only feed the flow.
    const T most = D == 2 && grid_.geometry(0) == Geometry::planar ? 1 : T{1.5};
    for_each(cells_, [=, unit = static_cast<T>(lattice.unit()),
                      metric = grid_.metric()](Cell<D> c) {
      const T limit =
          most * std::ranges::max(per_axis<D>([&](int a) { return metric.inverse_width(a, c); }));
      force[c] = clamped(force[c] / area[c] / unit, -limit, limit);
    });
    fill_halo(grid_, curvature_);
  }

  void apply(CurvatureFilter<G>& filter, const CellField<G>& indicator,
             const Buoyancy<G>* buoyancy = nullptr) {
    filter.apply(cells_, indicator, curvature_, buoyancy);
  }

private:
  static constexpr T none = std::numeric_limits<T>::quiet_NaN();

  void enlist(Cell<D> cell) {
    if (std::isnan(curvature_[cell])) {
      cells_.push_back(cell);
      curvature_[cell] = 0;
      area_[cell] = std::numeric_limits<T>::min();
    }
  }

  /// Finds each element's force and size, and each sheet's mean curvatures.
  [[gnu::noinline, gnu::flatten]] void find_pulls(const FrontMesh<D>& front) {
    const FrontLattice<D>& lattice = front.lattice;
    refill(pulls_, front.elements.size());
    refill(sheets_, front.sheets);
    for (std::size_t number = 0; number < pulls_.size(); ++number) {
      const FrontElement<D>& element = front.elements[number];
      const Corners<D> at = front.corners(element);
      const double size = element.dry ? 0 : norm(element.area(at));
      if (size > 0) {
        const double bend = growth(element, at) / size;
        const double hoop = size * hoop_curvature(lattice, element, at);
        pulls_[number] = {bend + hoop, size};
        if (element.sheet >= 0 && front.owns(element)) {
          const double width =
              lattice.refinement() *
              (lattice.is_cubic() ? 1 : std::ranges::min(lattice.widths(centroid(at))));
          sheets_[element.sheet] =
              sheets_[element.sheet] +
              Vec<double, 3>{width * bend / greater(D - 1, 1), width * hoop, size};
        }
      }
    }
    front.blocks().sum(sheets_);
  }

  /// From 0 for a speck to 1 for a sheet that the grid resolves. A speck cannot give way, so the
  /// curvature that it lent to a surface beside it would drive the two along like a rocket.
  double resolution(int sheet) const {
    if (sheet < 0) {
      return 1;
    }
    const auto [bend, hoop, size] = sheets_[sheet].values;
    // In cells. From one on, a bubble holds a whole cell, and can burst.
    const double radius = size / (greater(std::abs(bend), std::abs(hoop)) + 1e-12);
    return ramp(radius, 1, 1.5);
  }

  [[gnu::noinline, gnu::flatten]] void spread_elements(const FrontMesh<D>& front,
                                                       const std::invocable<double> auto& delta,
                                                       std::convertible_to<bool> auto wide,
                                                       const Buoyancy<G>* buoyancy) {
    const FrontLattice<D>& lattice = front.lattice;
    const auto force = curvature_.view();
    const auto area = area_.view();
    for (std::size_t number = 0; number < pulls_.size(); ++number) {
      const FrontElement<D>& element = front.elements[number];
      if (element.dry) {
        continue;
      }
      const Corners<D> at = front.corners(element);
      const double resolved = resolution(element.sheet);
      // A speck weighs nothing beside another sheet, and has no curvature alone.
      const double pull = square(resolved) * pulls_[number][0];
      const double size = resolved * pulls_[number][1];
      const Point<D> centre = (1.0 / lattice.refinement()) * lattice.index(centroid(at));
      const auto weights = per_axis<D>([&](int axis) { return delta(centre[axis] - 0.5); });
      if (wide) {
        spread(grid_, weights, [&](Cell<D> cell, double weight) {
          if (weight != 0) {
            enlist(cell);
          }
        });
      }
      const Point<D> place =
          buoyancy != nullptr ? lattice.in_space(lattice.into_box(centroid(at))) : Point<D>{};
      // Cells without a curvature stay NaN.
      spread(grid_, weights, [=](Cell<D> cell, double weight) {
        force[cell] += static_cast<T>(weight * pull);
        area[cell] += static_cast<T>(weight * size);
        if (buoyancy != nullptr && !std::isnan(force[cell])) {
          buoyancy->potential()[cell] +=
              static_cast<T>(weight * size * buoyancy->potential_at(place, cell));
        }
      });
    }
  }

  /// A cell that only specks reach has no curvature, and keeps its own weight.
  [[gnu::noinline]] void finish_potential(const Buoyancy<G>& buoyancy) const {
    for_each_in_order(cells_, [&](Cell<D> cell) {
      T& potential = buoyancy.potential()[cell];
      potential = area_[cell] > std::numeric_limits<T>::min()
                      ? potential / area_[cell]
                      : static_cast<T>(buoyancy.potential_at(cell_centre(grid_, cell), cell));
    });
    fill_halo(grid_, buoyancy.potential(), {.width = 1});
  }

  /// The element's size times the rate at which it grows as its corners move along their normals.
  double growth(const FrontElement<D>& element, const Corners<D>& at) const {
    const auto turn = [&](int k) {
      return normals_[element.vertex[k]] - normals_[element.vertex[0]];
    };
    if constexpr (D == 1) {
      return 0;
    } else if constexpr (D == 2) {
      return dot(turn(1), at[1] - at[0]);
    } else {
      return dot(element.area(at), cross(turn(1), at[2] - at[0]) + cross(at[1] - at[0], turn(2))) /
             2;
    }
  }

  double hoop_curvature(const FrontLattice<D>& lattice, const FrontElement<D>& element,
                        const Corners<D>& at) const {
    if (D != 2 || lattice.geometry() == Geometry::planar) {
      return 0;
    }
    const double outward = sum_over_axes<D>([&](int k) { return normals_[element.vertex[k]][0]; });
    return outward / greater(D * lattice.radius(centroid(at)), 1e-3);
  }

  G grid_;
  CellField<G> curvature_;
  CellField<G> area_;
  CellList<D> cells_;
  typename FrontMesh<D>::Places normals_;
  /// The force and the size of each element.
  std::vector<Point<2>> pulls_;
  /// The integrals over each sheet of its own and its hoop curvature, per cell width, and of 1.
  std::vector<Vec<double, 3>> sheets_;
};

/// The indicator that is the fraction itself.
template <GridPolicy G> class SharpIndicator {
public:
  static constexpr FrontKernel kernel = FrontKernel::cubic;

  explicit SharpIndicator(const G& grid) : curvature_(grid) {}

  const CellField<G>* own_field() const { return nullptr; }
  const CellField<G>& curvature() const { return curvature_.curvature(); }

  bool update(const FrontMesh<G::dimension>& front,
              std::span<const FrontPiece<G::dimension>> pieces, const CellField<G>& fraction,
              CurvatureFilter<G>& filter, const Buoyancy<G>* buoyancy) {
    curvature_.update(
        front, pieces, [](double place) { return three_point_delta(place); }, std::false_type{},
        buoyancy);
    curvature_.apply(filter, fraction, buoyancy);
    return true;
  }

private:
  FrontCurvature<G> curvature_;
};

} // namespace meniscus::detail
