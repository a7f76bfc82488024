#pragma once

// Fields from functions of place. None fills the halo.

#include <meniscus/core/loop.hpp>
#include <meniscus/grid/field.hpp>

#include <concepts>

namespace meniscus {

template <class F, class Result, int D>
concept FunctionOfPlace = requires(const F function, Point<D> place) {
  { function(place) } -> std::convertible_to<Result>;
};

/// Sets each cell to `function(centre)`.
template <GridPolicy G>
void sample(const G& grid, CellField<G>& field,
            const FunctionOfPlace<double, G::dimension> auto& function) {
  for_each_in_order(grid.interior(), [&](Cell<G::dimension> cell) {
    field[cell] = static_cast<typename G::Scalar>(function(cell_centre(grid, cell)));
  });
}

/// Sets each face to the normal component of `function(centre of the face)`.
template <GridPolicy G>
void sample(const G& grid, FaceField<G>& field,
            const FunctionOfPlace<Point<G::dimension>, G::dimension> auto& function) {
  for (int axis = 0; axis < G::dimension; ++axis) {
    for_each_in_order(grid.layout().faces(axis), [&](Cell<G::dimension> face) {
      const Point<G::dimension> value = function(face_centre(grid, axis, face));
      field[axis][face] = static_cast<typename G::Scalar>(value[axis]);
    });
  }
}

} // namespace meniscus
