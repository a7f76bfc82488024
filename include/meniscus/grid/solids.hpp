#pragma once

// Solids as Daru et al. have them (J. Comput. Phys. 229, 2010, appendix A): a cell is solid or not,
// here by its centre, so a wall is a staircase of faces. smooth_solid.hpp adds the true wall.

#include <meniscus/grid/detail/connected_sets.hpp>
#include <meniscus/grid/shape.hpp>
#include <meniscus/grid/walls/smooth_surface.hpp>

#include <cstdint>
#include <functional>
#include <optional>
#include <span>
#include <utility>
#include <vector>

namespace meniscus {

/// What a solid that conducts heat is made of.
struct Material {
  double density = 0;
  double specific_heat = 0;
  double conductivity = 0;
};

/// A body at rest in the box. Where two overlap, the later counts.
template <int D> struct Solid {
  Shape<D> shape;
  /// `no_slip()`, which may have a contact angle, and a temperature or heat flux.
  Side wall{};
  /// With a material, heat crosses the wall freely and spreads in the solid.
  std::optional<Material> material{};
  /// A `SmoothSolid` sets it.
  detail::SmoothSurface<D> (*find_surface)(const detail::Mesh<D>&) = nullptr;

  bool is_smooth() const { return find_surface != nullptr; }
};

/// A face between a fluid cell of this block and a solid cell.
template <int D> struct WallFace {
  int axis;
  Cell<D> face;
  Cell<D> fluid;
  Cell<D> solid;
};

/// The solids of a grid, as cells of this block.
template <int D> class Solids {
public:
  using Labels = Field<std::int32_t, D>;

  /// `centre` gives a cell's centre.
  [[gnu::cold]] Solids(const Partition<D>& partition, std::vector<Solid<D>> solids,
                       const std::function<Point<D>(Cell<D>)>& centre)
      : solids_(std::move(solids)) {
    for (std::size_t number = 0; number < solids_.size(); ++number) {
      validate(solids_[number], detail::message("solid ", number));
    }
    if (!empty()) {
      mark(partition, centre);
      list_faces(partition.layout());
      find_pockets(partition);
    }
  }

  /// It is the same in all blocks.
  bool empty() const { return solids_.empty(); }
  std::span<const Solid<D>> all() const { return solids_; }

  /// These take the halo's cells too.
  bool contains(Cell<D> cell) const { return !empty() && label_[cell] < 0; }
  const Solid<D>& at(Cell<D> cell) const { return solids_[-1 - label_[cell]]; }

  /// The solid cells of this block.
  std::span<const Cell<D>> cells() const { return cells_; }

  /// The faces of `layout().faces(axis)` that have a solid cell on either side, or on both.
  std::span<const Cell<D>> shut_faces(int axis) const { return shut_[axis]; }
  std::span<const WallFace<D>> walls() const { return walls_; }

  /// The bodies of fluid that the solids cut off from each other, in all blocks together.
  int pocket_count() const { return pockets_; }

  /// The pocket of a fluid cell. It is negative in a solid.
  int pocket(Cell<D> cell) const { return empty() ? 0 : label_[cell]; }

  /// Sets a field in the solid cells of this block, or on the shut faces.
  template <Number T> void fill(Field<T, D>& field, std::type_identity_t<T> value) const {
    for (const Cell<D> cell : cells_) {
      field[cell] = value;
    }
  }

  template <Number T> void fill(int axis, Field<T, D>& faces, std::type_identity_t<T> value) const {
    for (const Cell<D> face : shut_[axis]) {
      faces[face] = value;
    }
  }

  template <Number T> void fill(StaggeredField<T, D>& field, std::type_identity_t<T> value) const {
    for (int axis = 0; axis < D; ++axis) {
      fill(axis, field[axis], value);
    }
  }

  /// The unit normal that points out of a solid cell's true shape, at a place `step` or so from
  /// its surface. It is zero where the shape's function is flat.
  Point<D> normal(Cell<D> solid, const Point<D>& place, double step) const {
    const Point<D> rise = per_axis<D>([&](int axis) {
      Point<D> offset{};
      offset[axis] = step / 100;
      return at(solid).shape(place + offset) - at(solid).shape(place - offset);
    });
    return norm(rise) > 0 ? (1 / norm(rise)) * rise : rise;
  }

private:
  static void validate(const Solid<D>& solid, const std::string& name) {
    const Side& wall = solid.wall;
    if (!solid.is_smooth() && (!wall.is_at_rest() || wall.slip_length != 0)) {
      throw InvalidInput(name + " has a wall that slips or moves; it must be no_slip(), or the " +
                         "solid a SmoothSolid");
    }
    if (wall.kind != Side::Kind::no_slip) {
      throw InvalidInput(name + " has a wall that slips freely or is open; it must be no_slip()");
    }
    detail::validate_side(wall, -1, name);
    if (solid.material) {
      detail::require_positive(name + "'s density", solid.material->density);
      detail::require_positive(name + "'s specific heat", solid.material->specific_heat);
      detail::require_positive(name + "'s conductivity", solid.material->conductivity);
      if (!wall.is_insulated()) {
        throw InvalidInput(name + " has a material, and a temperature or heat flux on its wall; " +
                           "it may have only one of them");
      }
    }
  }

  /// A smooth wall may run through a row of centres, as one at 45 degrees does, and round-off must
  /// not make its staircase ragged. `value` is the shape's, and `next_x` that of the next centre.
  static bool is_on_wall(const Solid<D>& solid, double value, Point<D> centre, double next_x) {
    const double step = 1e-9 * (next_x - centre[0]);
    bool found = false;
    for (int side = 0; side < 2 * D && solid.is_smooth() && value < 1e3 * step; ++side) {
      Point<D> beside = centre;
      beside[side / 2] += (2 * (side % 2) - 1) * step;
      found = found || solid.shape(beside) < 0;
    }
    return found;
  }

  void mark(const Partition<D>& partition, const std::function<Point<D>(Cell<D>)>& centre) {
    label_ = Labels(partition.layout(), 0);
    std::vector<double> counts(solids_.size());
    for_each_in_order(partition.interior(), [&](Cell<D> cell) {
      for (int number = 0; number < std::ssize(solids_); ++number) {
        const double value = solids_[number].shape(centre(cell));
        if (std::isnan(value)) {
          throw InvalidInput(detail::message("the function of solid ", number, " is NaN at ",
                                             centre(cell), "; it must be a number"));
        }
        const bool inside = value < 0 || is_on_wall(solids_[number], value, centre(cell),
                                                    centre(cell + partition.layout().unit(0))[0]);
        label_[cell] = inside ? -1 - number : label_[cell];
        counts[number] += inside ? 1 : 0;
      }
    });
    fill_halo(partition, label_);
    partition.communicator().sum(counts);
    if (const auto none = std::find(counts.begin(), counts.end(), 0); none != counts.end()) {
      throw InvalidInput(detail::message("solid ", none - counts.begin(),
                                         " holds no cell's centre; it must lie in the box and be ",
                                         "at least one cell thick"));
    }
  }

  [[gnu::cold]] void list_faces(const Layout<D>& layout) {
    for (int axis = 0; axis < D; ++axis) {
      for_each_in_order(layout.faces(axis), [&](Cell<D> face) {
        const Cell<D> below = face - layout.unit(axis);
        if (contains(face) || contains(below)) {
          shut_[axis].push_back(face);
        }
        const Cell<D> fluid = contains(face) ? below : face;
        if (contains(face) != contains(below) && layout.interior().contains(fluid.index)) {
          walls_.push_back({axis, face, fluid, contains(face) ? face : below});
        }
      });
    }
  }

  [[gnu::cold]] void find_pockets(const Partition<D>& partition) {
    CellList<D> fluid(partition.layout());
    Labels pocket(partition.layout(), -1);
    for_each_in_order(partition.interior(), [&](Cell<D> cell) {
      if (contains(cell)) {
        cells_.push_back(cell);
      } else {
        fluid.push_back(cell);
        pocket[cell] = 0;
      }
    });
    pockets_ = detail::ConnectedSets<D>(partition, detail::Touch::face).find(fluid, pocket);
    if (pockets_ == 0) {
      throw InvalidInput("the solids fill the whole box; they must leave some cell to the fluid");
    }
    for_each_in_order(fluid, [&](Cell<D> cell) { label_[cell] = pocket[cell]; });
    fill_halo(partition, label_);
  }

  std::vector<Solid<D>> solids_;
  /// A fluid cell's pocket, or -1 less a solid cell's solid. It is a stand-in without solids.
  Labels label_{Layout<D>(Vec<int, D>::filled(1), 0)};
  std::vector<Cell<D>> cells_;
  Vec<std::vector<Cell<D>>, D> shut_;
  std::vector<WallFace<D>> walls_;
  int pockets_ = 1;
};

} // namespace meniscus
