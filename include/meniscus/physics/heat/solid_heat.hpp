#pragma once

// Heat in and at solids. A solid with a material conducts as a third phase. Any other is inert: no
// face of it conducts, and its wall's temperature or heat flux acts on the fluid cell beside it.

#include <meniscus/grid/domain.hpp>

#include <cmath>

namespace meniscus::detail {

template <GridPolicy G> class SolidHeat {
  static constexpr int D = G::dimension;
  using T = typename G::Scalar;

public:
  explicit SolidHeat(const G& grid) : grid_(grid), conductance_(grid.solids().walls().size()) {}

  void set_capacity(CellField<G>& capacity) const {
    for (const Cell<D> cell : solids().cells()) {
      if (const std::optional<Material>& material = solids().at(cell).material) {
        capacity[cell] = static_cast<T>(material->density * material->specific_heat);
      }
    }
  }

  /// `fluid` is the conductivity of the fluid's cells, with one layer of halo.
  void set_conductivity(const CellField<G>& fluid, FaceField<G>& faces) {
    const auto metric = grid_.metric();
    const auto resistance = [&](int axis, Cell<D> cell) -> double {
      const double k = solids().contains(cell)
                           ? solids().at(cell).material.value_or(Material{}).conductivity
                           : fluid[cell];
      return metric.width(axis, cell) / (2 * k);
    };
    for (int axis = 0; axis < D; ++axis) {
      for (const Cell<D> face : solids().shut_faces(axis)) {
        const double both = resistance(axis, face) + resistance(axis, face - metric.unit(axis));
        faces[axis][face] = static_cast<T>(1 / (both * metric.inverse_distance(axis, face)));
      }
    }
    for (std::size_t item = 0; const WallFace<D>& wall : solids().walls()) {
      const bool fixed = solids().at(wall.solid).wall.thermal == Side::Thermal::temperature;
      conductance_[item++] = fixed ? area_per_volume(wall) / resistance(wall.axis, wall.fluid) : 0;
    }
  }

  /// Adds the walls' heat per volume and time, and takes all heat from inert solids.
  void heat(const CellField<G>& temperature, double time, CellField<G>& heating) const {
    for (std::size_t item = 0; const WallFace<D>& wall : solids().walls()) {
      const Side& side = solids().at(wall.solid).wall;
      const double conductance = conductance_[item++];
      if (side.is_insulated()) {
        continue;
      }
      const Point<D> place = face_centre(grid_, wall.axis, wall.face);
      const double value = side.thermal_value(place, time);
      // The steps of a staircase together have more area than the wall that they stand for.
      heating[wall.fluid] +=
          static_cast<T>(side.thermal == Side::Thermal::temperature
                             ? conductance * (value - temperature[wall.fluid])
                             : value * area_per_volume(wall) *
                                   std::abs(solids().normal(
                                       wall.solid, place,
                                       grid_.metric().width(wall.axis, wall.fluid))[wall.axis]));
    }
    for (const Cell<D> cell : solids().cells()) {
      heating[cell] = solids().at(cell).material ? heating[cell] : 0;
    }
  }

  /// The implicit part of `heat`.
  void add_conductances(CellField<G>& diagonal) const {
    for (std::size_t item = 0; const WallFace<D>& wall : solids().walls()) {
      diagonal[wall.fluid] += static_cast<T>(conductance_[item++]);
    }
  }

  /// Gives inert solids their wall's temperature, or else `continued`, that of the fluid.
  void set_inert(const CellField<G>& continued, double time, CellField<G>& temperature) const {
    for (const Cell<D> cell : solids().cells()) {
      const Solid<D>& solid = solids().at(cell);
      if (solid.wall.thermal == Side::Thermal::temperature) {
        const auto value = static_cast<T>(solid.wall.thermal_value(cell_centre(grid_, cell), time));
        // A wall's function need not mean anything inside the solid.
        temperature[cell] = value > 0 && std::isfinite(value) ? value : continued[cell];
      } else if (!solid.material) {
        temperature[cell] = continued[cell];
      }
    }
  }

private:
  const Solids<D>& solids() const { return grid_.solids(); }

  double area_per_volume(const WallFace<D>& wall) const {
    return grid_.metric().area(wall.axis, wall.face) / grid_.metric().volume(wall.fluid);
  }

  G grid_;
  /// Per volume, from each wall face of a fixed temperature to its fluid cell.
  std::vector<double> conductance_;
};

} // namespace meniscus::detail
