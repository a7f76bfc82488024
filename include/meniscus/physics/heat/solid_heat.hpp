#pragma once

// Heat in and at solids. A solid with a material conducts as a third phase. Any other is inert: no
// face of it conducts, and its wall's temperature or heat flux acts on the fluid cell beside it.
// A smooth wall lies where it cuts the line between two centres, as in Gibou, Fedkiw, Cheng and
// Kang (J. Comput. Phys. 176, 2002).

#include <meniscus/grid/domain.hpp>

#include <cmath>
#include <optional>
#include <span>
#include <vector>

namespace meniscus::detail {

template <GridPolicy G> class SolidHeat {
  static constexpr int D = G::dimension;
  using T = typename G::Scalar;

public:
  explicit SolidHeat(const G& grid) : grid_(grid), conductance_(grid.solids().walls().size()) {}

  /// Per volume, from each of the solids' `walls()` to its fluid cell. It is zero unless the wall
  /// has a temperature.
  std::span<const double> conductances() const { return conductance_; }

  /// Per volume, if the cell lies in a solid that conducts.
  std::optional<double> capacity(Cell<D> cell) const {
    if (!solids().contains(cell)) {
      return std::nullopt;
    }
    const std::optional<Material>& material = solids().at(cell).material;
    return material ? std::optional(material->density * material->specific_heat) : std::nullopt;
  }

  /// Gives the solids that conduct their heat capacity per volume, in that unit.
  void set_capacity(CellField<G>& field, double unit = 1) const {
    for (const Cell<D> cell : solids().cells()) {
      if (const std::optional<double> own = capacity(cell)) {
        field[cell] = static_cast<T>(*own / unit);
      }
    }
  }

  /// The internal energy of this block's solids.
  double energy(const CellField<G>& temperature) const {
    double total = 0;
    for (const Cell<D> cell : solids().cells()) {
      total += capacity(cell).value_or(0) * temperature[cell] * grid_.metric().volume(cell);
    }
    return total;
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
      const Solid<D>& solid = solids().at(wall.solid);
      const double distance = 1 / metric.inverse_distance(wall.axis, wall.face);
      // A wall through the centre would leave the cell's row without a finite diagonal.
      const double reach = greater(part(wall).reach, distance / 100);
      const double in_fluid = reach / fluid[wall.fluid];
      if (solid.material && solid.is_smooth()) {
        faces[wall.axis][wall.face] = static_cast<T>(
            distance / (in_fluid + (distance - reach) / solid.material->conductivity));
      }
      const bool fixed = solid.wall.thermal == Side::Thermal::temperature;
      conductance_[item++] = fixed ? area_per_volume(wall) / in_fluid : 0;
    }
  }

  /// The wall's temperature, or its heat flux.
  double value(const WallFace<D>& wall, double time) const {
    return solids().at(wall.solid).wall.thermal_value(part(wall).place, time);
  }

  /// What a given heat flux brings the fluid cell, per volume and time.
  double given_heating(const WallFace<D>& wall, double time) const {
    const Side& side = solids().at(wall.solid).wall;
    if (side.is_insulated() || side.thermal == Side::Thermal::temperature) {
      return 0;
    }
    if (solids().at(wall.solid).is_smooth()) {
      return value(wall, time) * part(wall).area / grid_.metric().volume(wall.fluid);
    }
    // The steps of a staircase together have more area than the wall that they stand for.
    const Point<D> normal = solids().normal(wall.solid, face_centre(grid_, wall.axis, wall.face),
                                            grid_.metric().width(wall.axis, wall.fluid));
    return value(wall, time) * area_per_volume(wall) * std::abs(normal[wall.axis]);
  }

  bool is_inert(Cell<D> cell) const {
    return solids().contains(cell) && !solids().at(cell).material;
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

  /// `wall` is one of the solids' `walls()`. Without smooth solids it has only its reach and place.
  WallPart<D> part(const WallFace<D>& wall) const {
    if (const SmoothSurface<D>* surface = grid_.smooth_surface()) {
      return surface->parts[&wall - solids().walls().data()];
    }
    return {grid_.metric().width(wall.axis, wall.fluid) / 2,
            face_centre(grid_, wall.axis, wall.face),
            {},
            0,
            0};
  }

  double area_per_volume(const WallFace<D>& wall) const {
    return grid_.metric().area(wall.axis, wall.face) / grid_.metric().volume(wall.fluid);
  }

  G grid_;
  std::vector<double> conductance_;
};

} // namespace meniscus::detail
