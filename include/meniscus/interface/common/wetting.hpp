#pragma once

// The contact angle, as ghost values in the walls. Each layer of ghosts is the layer before it with
// the liquid spread along the wall by cot(angle) times the distance between them, so every contour
// goes on into the wall at that angle (the geometric condition of Ding and Spelt, Phys. Rev. E 75,
// 2007). Spreading takes the extreme over the directions along the wall, and so needs no normal of
// the interface.

#include <meniscus/grid/domain.hpp>
#include <meniscus/interface/common/gas_inlet.hpp>
#include <meniscus/interface/common/neighbourhood.hpp>

#include <cmath>
#include <cstdint>
#include <numbers>
#include <optional>
#include <vector>

namespace meniscus::detail {

/// A fluid cell beside a wall that runs along the grid and has a contact angle.
template <int D> struct WallContact {
  Cell<D> cell;
  int axis;
  /// 1 if the fluid lies above the wall along the axis, and else -1.
  int away;
  double angle;
};

template <GridPolicy G> class Wetting {
  static constexpr int D = G::dimension;
  using T = typename G::Scalar;

public:
  /// Without `angled` all walls count as meeting the contours at right angles.
  [[gnu::cold]] explicit Wetting(const G& grid, bool angled = true)
      : grid_(grid), angled_(angled), active_(!grid.solids().empty()) {
    if (active_) {
      find_solid_layers();
      find_solid_contacts();
    }
    for (int axis = 0; axis < D && D > 1; ++axis) {
      for (const End end : both_ends) {
        const GasInlet<G> inlet(grid, axis, end);
        if (angled && (grid.sides()(axis, end).is_wetted() || inlet.has_rim())) {
          active_ = true;
          add_side_layers(axis, end, inlet);
        }
      }
    }
    grid.communicator().maximum(std::span(&farthest_, 1));
  }

  /// Whether `extend` does anything. It is the same in all blocks.
  bool is_active() const { return active_; }

  /// Whether the halo beyond that side is more than a mirror image.
  bool has_ghosts(int axis, End end) const { return has_ghosts_[axis][static_cast<int>(end)]; }

  std::span<const WallContact<D>> contacts() const { return contacts_; }

  /// Continues a field that rises towards the gas three cells into the solids, and into the halo
  /// beyond the walls that have a contact angle. Its halo must be filled, and stays so. Behind a
  /// gas inlet lies gas: a fraction of 1, or if the field `is_distance` the distance from the rim.
  [[gnu::noinline]] void extend(CellField<G>& field, bool is_distance = false) {
    const int parts = greater(static_cast<int>(std::ceil(farthest_ / longest_shift)), 1);
    for (const Layer& layer : layers_) {
      for (int part = 0; part < parts; ++part) {
        values_.clear();
        for (const Ghost& ghost : layer.ghosts) {
          values_.push_back(spread(field.read(), ghost, layer.depth, part, parts));
        }
        for (std::size_t item = 0; item < values_.size(); ++item) {
          const Ghost& ghost = layer.ghosts[item];
          const double least = is_distance || ghost.from_rim < 0 ? ghost.from_rim : 1;
          field[ghost.cell] = static_cast<T>(greater(values_[item], least));
        }
        fill_round(layer, field);
      }
    }
  }

  /// Undoes `extend`: the field is `in_solids` there, and mirrored at the sides.
  void clear(CellField<G>& field, T in_solids = 0) const {
    for (const Layer& layer : layers_) {
      for (std::size_t item = 0; layer.axis < 0 && item < layer.ghosts.size(); ++item) {
        field[layer.ghosts[item].cell] = in_solids;
      }
    }
    if (active_) {
      fill_halo(grid_, field);
    }
  }

private:
  /// In cells. It leaves room in the halo for the step across the wall.
  static constexpr double longest_shift = halo_width - 1;
  static constexpr int directions = D == 3 ? 32 : 2;

  /// Steps are in cells. The shifts are the axes of the circle of directions along the wall.
  struct Ghost {
    Cell<D> cell;
    Point<D> step;
    Point<D> shifts[2];
    bool wetted;
    double from_rim = -std::numeric_limits<double>::infinity();
  };

  /// The ghosts at one depth in the solids, or at one index beyond a side.
  struct Layer {
    int axis;
    int index;
    int depth;
    std::vector<Ghost> ghosts;
  };

  double cotangent(double angle) const {
    return angled_ && angle != Side::right_angle ? 1 / std::tan(angle) : 0;
  }

  /// `normal` points to the fluid, and `distance(axis)` is that to the next centre that way.
  Ghost make_ghost(Cell<D> cell, const Point<D>& normal, const Point<D>& distance, double cot) {
    const auto in_cells = [&](const Point<D>& vector) {
      return per_axis<D>([&](int a) { return vector[a] / distance[a]; });
    };
    const int across = steepest(in_cells(normal));
    const double length = distance[across] / std::abs(normal[across]);
    Ghost ghost{cell, in_cells(length * normal), {}, cot > 0};
    Point<D> tangents[2]{};
    for (int k = 0; k < D - 1; ++k) {
      Point<D> tangent{};
      tangent[(across + 1 + k) % D] = 1;
      tangent = tangent - dot(tangent, normal) * normal - dot(tangent, tangents[0]) * tangents[0];
      tangents[k] = (1 / norm(tangent)) * tangent;
      ghost.shifts[k] = in_cells((cot * length) * tangents[k]);
    }
    for (int a = 0; a < D; ++a) {
      farthest_ = greater(farthest_, std::hypot(ghost.shifts[0][a], ghost.shifts[1][a]));
    }
    return ghost;
  }

  [[gnu::cold]] void add_side_layers(int axis, End end, const GasInlet<G>& inlet) {
    has_ghosts_[axis][static_cast<int>(end)] = true;
    const auto metric = grid_.metric();
    const bool low = end == End::low;
    for (int depth = 1; depth <= halo_width && grid_.has_side(axis, end); ++depth) {
      const int index = low ? -depth : grid_.layout().cells()[axis] - 1 + depth;
      Layer layer{axis, index, depth, {}};
      for_each_in_order(grid_.interior().sliced(axis, index, index + 1), [&](Cell<D> cell) {
        Point<D> normal{};
        normal[axis] = low ? 1 : -1;
        Point<D> distance = per_axis<D>([&](int a) -> double { return metric.width(a, cell); });
        distance[axis] = 1 / metric.inverse_distance(axis, low ? cell + metric.unit(axis) : cell);
        const double angle = grid_.sides()(axis, end).static_angle(
            on_side(grid_, axis, end, cell_centre(grid_, cell)));
        layer.ghosts.push_back(make_ghost(cell, normal, distance, cotangent(angle)));
        const double from_rim = layer.ghosts.back().from_rim = inlet.distance(cell);
        if (depth == 1 && !grid_.solids().contains(cell) && from_rim < 0 &&
            norm(layer.ghosts.back().shifts[0]) > 0) {
          contacts_.push_back(
              {cell + (low ? 1 : -1) * metric.unit(axis), axis, low ? 1 : -1, angle});
        }
      });
      layers_.push_back(std::move(layer));
    }
  }

  [[gnu::cold]] void find_solid_layers() {
    const Solids<D>& solids = grid_.solids();
    Field<std::int8_t, D>& depths = depth_.emplace(grid_);
    solids.fill(depths, halo_width + 1);
    for (int depth = 1; depth <= halo_width; ++depth) {
      fill_halo(grid_, depths);
      Layer layer{-1, 0, depth, {}};
      for (const Cell<D> cell : solids.cells()) {
        Point<D> towards{};
        bool reached = false;
        for_each_neighbour<1>(grid_.layout(), cell, [&](Cell<D> other) {
          if (depths[cell] > depth && depths[other] < depth) {
            const Vec<int, D> step = (other - cell).index;
            const double weight = 1.0 / square(dot(step, step));
            towards = towards + per_axis<D>([&](int a) { return weight * step[a]; });
            reached = true;
          }
        });
        if (reached) {
          layer.ghosts.push_back(solid_ghost(cell, towards));
          depths[cell] = static_cast<std::int8_t>(depth);
        }
      }
      layers_.push_back(std::move(layer));
    }
    fill_halo(grid_, depths);
  }

  [[gnu::cold]] void find_solid_contacts() {
    const Solids<D>& solids = grid_.solids();
    for (const auto& [axis, face, fluid, solid] : solids.walls()) {
      const int away = fluid.offset > solid.offset ? 1 : -1;
      const Point<D> normal =
          solids.normal(solid, face_centre(grid_, axis, face), grid_.metric().width(axis, fluid));
      const double angle = solids.at(solid).wall.static_angle(face_centre(grid_, axis, face));
      if (cotangent(angle) != 0 && away * normal[axis] > 0.999) {
        contacts_.push_back({fluid, axis, away, angle});
      }
    }
  }

  /// The shape's own normal counts unless it belongs to a surface that the fluid does not touch.
  Ghost solid_ghost(Cell<D> cell, Point<D> towards) {
    const Point<D> widths =
        per_axis<D>([&](int a) -> double { return grid_.metric().width(a, cell); });
    const Point<D> normal = grid_.solids().normal(cell, cell_centre(grid_, cell), widths[0]);
    towards[0] += norm(towards) < 1e-9 ? 1 : 0;
    towards = (1 / norm(towards)) * towards;
    return make_ghost(
        cell, dot(normal, towards) > 0.5 ? normal : towards, widths,
        cotangent(grid_.solids().at(cell).wall.static_angle(cell_centre(grid_, cell))));
  }

  /// The first part of a shift steps out of the layer; the others move within it.
  double spread(View<const T, D> field, const Ghost& ghost, int depth, int part, int parts) const {
    const int known = part == 0 ? depth - 1 : depth;
    const Point<D> centre = part == 0 ? ghost.step : Point<D>{};
    std::optional<double> value = sample(field, ghost.cell, centre, known);
    const auto look = [&](int direction) {
      const double angle = 2 * std::numbers::pi * direction / directions;
      const std::optional<double> there =
          sample(field, ghost.cell,
                 centre + (std::cos(angle) / parts) * ghost.shifts[0] +
                     (std::sin(angle) / parts) * ghost.shifts[1],
                 known);
      const bool differs = there && there != value;
      if (differs && (!value || (*there < *value) == ghost.wetted)) {
        value = there;
      }
      return differs;
    };
    // Most ghosts are far from the interface, which a few directions show.
    constexpr int stride = D == 3 ? directions / 4 : 1;
    bool varies = false;
    for (int direction = 0; direction < directions && norm(ghost.shifts[0]) > 0;
         direction += stride) {
      varies = look(direction) || varies;
    }
    for (int direction = 0; varies && direction < directions; ++direction) {
      if (direction % stride != 0) {
        look(direction);
      }
    }
    return value ? *value : mean_of_neighbours(field, ghost.cell, known);
  }

  bool is_known(Cell<D> cell, int known) const { return !depth_ || (*depth_)[cell] <= known; }

  /// Interpolates among the cells that have a value. It is exact on a constant.
  std::optional<double> sample(View<const T, D> field, Cell<D> from, const Point<D>& step,
                               int known) const {
    const Vec<int, D> low =
        per_axis<D>([&](int a) { return static_cast<int>(std::floor(step[a])); });
    double weights = 0;
    double mean = 0;
    for (int corner = 0; corner < 1 << D; ++corner) {
      double weight = 1;
      const Cell<D> cell = from + grid_.layout().cell(per_axis<D>([&](int a) {
        const int index = low[a] + ((corner >> a) & 1);
        weight *= 1 - std::abs(step[a] - index);
        return index;
      }));
      if (weight > 1e-9 && is_known(cell, known)) {
        weights += weight;
        mean += (field[cell] - mean) * (weight / weights);
      }
    }
    return weights > 0.1 ? std::optional(mean) : std::nullopt;
  }

  double mean_of_neighbours(View<const T, D> field, Cell<D> cell, int known) const {
    double count = 0;
    double mean = 0;
    for_each_neighbour<1>(grid_.layout(), cell, [&](Cell<D> other) {
      // The last layer beyond a side has nothing behind it.
      if (grid_.interior().grown(halo_width).contains(other.index) && is_known(other, known)) {
        mean += (field[other] - mean) / ++count;
      }
    });
    return mean;
  }

  void fill_round(const Layer& layer, CellField<G>& field) const {
    if (layer.axis < 0) {
      fill_halo(grid_, field);
    } else {
      fill_halo_of_layer(grid_, field, layer.axis, layer.index);
    }
  }

  G grid_;
  bool angled_;
  bool active_;
  bool has_ghosts_[D][2]{};
  /// How deep in a solid each cell is.
  std::optional<Field<std::int8_t, D>> depth_;
  std::vector<Layer> layers_;
  std::vector<WallContact<D>> contacts_;
  std::vector<double> values_;
  /// The longest shift of any ghost along any axis.
  double farthest_ = 0;
};

} // namespace meniscus::detail
