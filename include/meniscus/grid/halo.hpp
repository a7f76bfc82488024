#pragma once

#include <meniscus/core/communicator.hpp>
#include <meniscus/core/loop.hpp>
#include <meniscus/grid/field.hpp>

#include <concepts>

namespace meniscus {

/// How a field goes on beyond the sides that are not periodic. By default it is mirrored.
struct HaloRule {
  /// The sides, as `[axis][end]`, on which the field is zero: its mirror image changes sign.
  bool odd[3][2]{};
  /// The axis whose faces carry the field, or -1 for cell centres.
  int face_axis = -1;
  int width = halo_width;

  bool operator==(const HaloRule&) const = default;
  bool is_odd(int axis, End end) const { return odd[axis][static_cast<int>(end)]; }
  void set_odd(int axis, End end, bool value = true) { odd[axis][static_cast<int>(end)] = value; }
};

namespace detail {

struct NoWallValue {
  template <int D> double operator()(int /*axis*/, End /*end*/, Cell<D> /*cell*/) const {
    return 0;
  }
};

/// Gives the layers `first` to `last` beyond `side` the values of their images, times `sign`.
/// Layer k lies k steps `out`, and its image k steps back from `inner`.
template <Number T, int D>
[[gnu::noinline]] void mirror_layers(View<T, D> field, const IndexBox<D> side, Cell<D> out,
                                     Cell<D> inner, int first, int last, T sign) {
  for (std::ptrdiff_t done = 0; done < side.rows();) {
    const Sheet<D> sheet = sheet_from(side, done, side.rows());
    for (int layer = first; layer <= last; ++layer) {
      const auto copy = [&, to = layer * out, from = inner - layer * out](Cell<D> cell) {
        field[cell + to] = static_cast<T>(sign * field[cell + from]);
      };
      for (int row = 0; row < sheet.rows && sheet.length == 1; ++row) {
        MENISCUS_SCALAR_ITERATION;
        copy(sheet.cell(0, row));
      }
      for (int row = 0; row < sheet.rows && sheet.length > 1; ++row) {
        MENISCUS_INDEPENDENT_ITERATIONS
        for (int i = 0; i < sheet.length; ++i) {
          copy(sheet.cell(i, row));
        }
      }
    }
    done += sheet.rows;
  }
}

template <Number T, int D, std::invocable<int, End, Cell<D>> WallValue>
void reflect(View<T, D> field, const IndexBox<D>& block, int axis, Cell<D> unit, End end,
             const HaloRule& rule, int first_layer, int last_layer, const WallValue& wall_value) {
  const bool low = end == End::low;
  const bool on_wall = rule.face_axis == axis;
  const bool odd = rule.is_odd(axis, end);
  const int edge = low ? 0 : block.extent(axis) - (on_wall ? 0 : 1);
  const IndexBox<D> side = block.sliced(axis, edge, edge + 1);
  const Cell<D> out = (low ? -1 : 1) * unit;
  // The face on the high wall is itself the first layer of the halo.
  const int layers = on_wall && !low ? lesser(last_layer, rule.width - 1) : last_layer;
  if (on_wall && odd) {
    for_each(side, [=](Cell<D> face) { field[face] = 0; });
  }
  mirror_layers(field, side, out, (on_wall ? 0 : 1) * out, first_layer, layers,
                static_cast<T>(odd ? -1 : 1));
  if constexpr (!std::same_as<WallValue, NoWallValue>) {
    if (odd) {
      for_each_in_order(side, [&](Cell<D> cell) {
        const auto value = static_cast<T>(wall_value(axis, end, cell));
        field[cell] = on_wall ? value : field[cell];
        for (int layer = first_layer; layer <= layers; ++layer) {
          MENISCUS_SCALAR_ITERATION;
          field[cell + layer * out] += 2 * value;
        }
      });
    }
  }
}

/// Fills the halo at both ends of `box` along one axis, and returns the box with that halo.
template <Block B, Number T, std::invocable<int, End, Cell<B::dimension>> WallValue>
IndexBox<B::dimension> fill_ends(const B& block, Field<T, B::dimension>& field,
                                 IndexBox<B::dimension> box, int axis, const HaloRule& rule,
                                 const WallValue& wall_value) {
  const int cells = block.layout().cells()[axis];
  box = box.sliced(axis, 0, cells);
  block.communicator().exchange(field.view(), box, axis, rule.width, block.periodic(axis));
  // A block thinner than the halo reflects its own halo, so it is filled a layer at a time.
  const int layers = cells > rule.width ? rule.width : 1;
  for (int layer = layers == 1 ? 0 : 1; layer <= rule.width && !block.periodic(axis);
       layer += layers) {
    for (const End end : both_ends) {
      if (block.communicator().holds_end(axis, end)) {
        reflect(field.view(), box, axis, block.layout().unit(axis), end, rule, greater(layer, 1),
                layer + layers - 1, wall_value);
      }
    }
  }
  return box.sliced(axis, -rule.width, cells + rule.width);
}

/// Fills the rim of one layer of cells, which may itself lie in the halo. Only the blocks that hold
/// the layer take part.
template <Block B, Number T>
void fill_halo_of_layer(const B& block, Field<T, B::dimension>& field, int normal, int index) {
  auto box = block.layout().interior().sliced(normal, index, index + 1);
  for (int axis = 0; axis < B::dimension; ++axis) {
    box = axis == normal ? box : fill_ends(block, field, box, axis, {}, NoWallValue{});
  }
}

} // namespace detail

/// Fills the halo, edges and corners too. On odd sides the field takes the value
/// `wall_value(axis, end, cell next to the wall)`.
template <Block B, Number T,
          std::invocable<int, End, Cell<B::dimension>> WallValue = detail::NoWallValue>
[[gnu::noinline]] void fill_halo(const B& block, Field<T, B::dimension>& field,
                                 const HaloRule& rule = {}, const WallValue& wall_value = {}) {
  const auto& layout = block.layout();
  IndexBox<B::dimension> box =
      rule.face_axis >= 0 ? layout.faces(rule.face_axis) : layout.interior();
  for (int axis = 0; axis < B::dimension; ++axis) {
    box = detail::fill_ends(block, field, box, axis, rule, wall_value);
  }
}

/// The rule for one component of a velocity, or of a change of velocity, between resting walls.
/// On a side that holds the pressure, the normal component keeps its value.
template <GridPolicy G>
HaloRule velocity_rule(const G& grid, int component, int width = halo_width) {
  HaloRule rule{.face_axis = component, .width = width};
  for (int axis = 0; axis < G::dimension; ++axis) {
    for (const End end : both_ends) {
      const Side& side = grid.sides()(axis, end);
      rule.set_odd(axis, end,
                   axis == component
                       ? !side.holds_pressure()
                       : side.kind == Side::Kind::no_slip || side.kind == Side::Kind::inflow);
    }
  }
  return rule;
}

/// The point of a side that is nearest to `place`.
template <GridPolicy G>
Point<G::dimension> on_side(const G& grid, int axis, End end, Point<G::dimension> place) {
  place[axis] = grid.origin()[axis] + (end == End::high ? grid.size()[axis] : 0);
  return place;
}

namespace detail {

/// Turns the ghosts of no slip into those of Navier's condition, on the sides that have a slip
/// length.
template <GridPolicy G>
[[gnu::noinline]] void let_slip(const G& grid, int component, CellField<G>& velocity, int width) {
  for (int side = 0; side < 2 * G::dimension; ++side) {
    const int axis = side / 2;
    const End end = both_ends[side % 2];
    const double length = grid.sides()(axis, end).slip_length;
    if (length > 0 && axis != component && grid.has_side(axis, end)) {
      const int edge = end == End::low ? 0 : grid.layout().cells()[axis] - 1;
      const double share =
          length /
          (length + (grid.face_coordinate(axis, edge + 1) - grid.face_coordinate(axis, edge)) / 2);
      const auto out = (end == End::low ? -1 : 1) * grid.layout().unit(axis);
      for_each_in_order(grid.interior().grown(width).sliced(axis, edge, edge + 1), [&](auto face) {
        const auto slip =
            static_cast<typename G::Scalar>(share * (velocity[face] - velocity[face + out]));
        for (int layer = 1; layer <= width; ++layer) {
          MENISCUS_SCALAR_ITERATION;
          velocity[face + layer * out] += slip;
        }
      });
    }
  }
}

} // namespace detail

/// Gives a velocity the values of the grid's sides at that time, and fills its halo.
template <GridPolicy G>
void fill_velocity_halo(const G& grid, FaceField<G>& velocity, double time = 0,
                        int width = halo_width) {
  for (int component = 0; component < G::dimension; ++component) {
    const HaloRule rule = velocity_rule(grid, component, width);
    const int moving = sum_over_axes<G::dimension>([&](int axis) {
      return int{!grid.sides()(axis, End::low).velocity[component].is_zero() ||
                 !grid.sides()(axis, End::high).velocity[component].is_zero()};
    });
    if (moving == 0) {
      fill_halo(grid, velocity[component], rule);
    } else {
      fill_halo(grid, velocity[component], rule, [&](int axis, End end, Cell<G::dimension> face) {
        const SpaceTimeValue& wall = grid.sides()(axis, end).velocity[component];
        if (axis == component && grid.solids().contains(face)) {
          return 0.0;
        }
        return wall.is_constant()
                   ? wall.constant()
                   : wall(on_side(grid, axis, end, face_centre(grid, component, face)), time);
      });
    }
    detail::let_slip(grid, component, velocity[component], width);
  }
}

} // namespace meniscus
