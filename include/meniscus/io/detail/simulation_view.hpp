#pragma once

// A simulation as the outputs see it, whatever its type. They are then compiled once, and not again
// for each grid, solver and field.

#include <meniscus/core/detail/function_ref.hpp>
#include <meniscus/core/simulation.hpp>
#include <meniscus/grid/domain.hpp>

#include <cstddef>
#include <span>
#include <string_view>
#include <type_traits>

namespace meniscus::detail {

/// The first `D` entries of an index.
template <int D> Vec<int, D> first_axes(const Vec<int, 3>& index) {
  Vec<int, D> shorter{};
  for (int axis = 0; axis < D; ++axis) {
    shorter[axis] = index[axis];
  }
  return shorter;
}

/// Axes that the grid lacks have one cell.
class GridView {
public:
  template <GridPolicy G>
  [[gnu::cold]] explicit GridView(const G& grid)
      : blocks(&grid.communicator()), dimension(G::dimension), has_solids(!grid.solids().empty()),
        grid_(&grid), face_([](const void* given, int axis, int index) {
          return static_cast<const G*>(given)->face_coordinate(axis, index);
        }),
        cut_([](const void* given, int axis, int block) {
          return static_cast<const G*>(given)->cut(axis, block);
        }),
        is_solid_([](const void* given, const Vec<int, 3>& index) {
          const G& own = *static_cast<const G*>(given);
          return own.solids().contains(own.layout().cell(first_axes<G::dimension>(index)));
        }) {
    for (int axis = 0; axis < G::dimension; ++axis) {
      cells[axis] = grid.cells()[axis];
      first[axis] = grid.first_cell()[axis];
      own_cells[axis] = grid.layout().cells()[axis];
      origin[axis] = grid.origin()[axis];
      size[axis] = grid.size()[axis];
      geometry[axis] = grid.geometry(axis);
    }
    sides = &grid.sides();
  }

  /// These two count in the whole grid.
  double face(int axis, int index) const { return face_(grid_, axis, index - first[axis]); }
  int cut(int axis, int block) const { return axis < dimension ? cut_(grid_, axis, block) : block; }

  /// This one counts in the block.
  bool is_solid(const Vec<int, 3>& index) const { return has_solids && is_solid_(grid_, index); }

  /// Calls `body(index)` for the block's cells, with x fastest.
  void for_each_cell(FunctionRef<void(const Vec<int, 3>&)> body) const {
    for (int k = 0; k < own_cells[2]; ++k) {
      for (int j = 0; j < own_cells[1]; ++j) {
        for (int i = 0; i < own_cells[0]; ++i) {
          body({i, j, k});
        }
      }
    }
  }

  const Communicator* blocks;
  const Sides* sides = nullptr;
  int dimension;
  bool has_solids;
  Vec<int, 3> cells{1, 1, 1};
  Vec<int, 3> first{};
  Vec<int, 3> own_cells{1, 1, 1};
  Point<3> origin{};
  Point<3> size{};
  Vec<Geometry, 3> geometry{};

private:
  const void* grid_;
  double (*face_)(const void*, int, int);
  int (*cut_)(const void*, int, int);
  bool (*is_solid_)(const void*, const Vec<int, 3>&);
};

enum class NumberKind { floating, whole, natural };

/// A field of cells or of faces, in this block.
class FieldView {
public:
  template <Number T, int D>
  FieldView(std::string_view field_name, const Field<T, D>& field)
      : name(field_name), item_size(sizeof(T)),
        kind(std::is_floating_point_v<T>
                 ? NumberKind::floating
                 : (std::is_signed_v<T> ? NumberKind::whole : NumberKind::natural)),
        origin_{&field[Cell<D>{}]}, number_([](const void* origin, std::ptrdiff_t offset) {
          return static_cast<double>(static_cast<const T*>(origin)[offset]);
        }) {
    for (int axis = 0; axis < D; ++axis) {
      stride_[axis] = field.layout().stride()[axis];
    }
  }

  template <Number T, int D>
  FieldView(std::string_view field_name, const StaggeredField<T, D>& field)
      : FieldView(field_name, field[0]) {
    is_vector = true;
    for (int axis = 1; axis < D; ++axis) {
      origin_[axis] = &field[axis][Cell<D>{}];
    }
  }

  /// The value at the cell's centre. A vector has three components, whatever the dimension.
  double at(const Vec<int, 3>& index, int axis = 0) const {
    if (origin_[axis] == nullptr) {
      return 0;
    }
    const double low = number_(origin_[axis], offset(index));
    return is_vector ? (low + number_(origin_[axis], offset(index) + stride_[axis])) / 2 : low;
  }

  /// Where a cell's value lies in memory.
  const std::byte* bytes_at(const Vec<int, 3>& index) const {
    return static_cast<const std::byte*>(origin_[0]) +
           offset(index) * static_cast<std::ptrdiff_t>(item_size);
  }

  std::string_view name;
  std::size_t item_size;
  NumberKind kind;
  bool is_vector = false;

private:
  std::ptrdiff_t offset(const Vec<int, 3>& index) const {
    return index[0] * stride_[0] + index[1] * stride_[1] + index[2] * stride_[2];
  }

  const void* origin_[3];
  std::ptrdiff_t stride_[3]{};
  double (*number_)(const void*, std::ptrdiff_t);
};

/// What a history needs.
class DiagnosticsView {
public:
  using Visitor = FunctionRef<void(const Diagnostic&)>;

  template <Simulation S>
  explicit DiagnosticsView(const S& simulation)
      : rank(simulation.grid().communicator().rank()), simulation_(&simulation),
        visit_([](const void* given, Visitor visitor) {
          static_cast<const S*>(given)->visit_diagnostics(visitor);
        }) {}

  void visit(Visitor visitor) const { visit_(simulation_, visitor); }

  int rank;

private:
  const void* simulation_;
  void (*visit_)(const void*, Visitor);
};

/// What pictures of the fields need.
class FieldsView {
public:
  using Visitor = FunctionRef<void(const FieldView&)>;

  template <Simulation S>
  explicit FieldsView(const S& simulation)
      : grid(simulation.grid()), stage_times(simulation.stage_times()), regrids(Regrids<S>),
        simulation_(&simulation), visit_([](const void* given, Visitor visitor) {
          static_cast<const S*>(given)->visit_fields(
              [&](std::string_view name, const auto& field) { visitor(FieldView(name, field)); });
        }) {}

  void visit(Visitor visitor) const { visit_(simulation_, visitor); }

  GridView grid;
  std::span<const StageTime> stage_times;
  bool regrids;

private:
  const void* simulation_;
  void (*visit_)(const void*, Visitor);
};

} // namespace meniscus::detail
