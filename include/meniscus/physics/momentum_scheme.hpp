#pragma once

#include <meniscus/core/cell_list.hpp>
#include <meniscus/grid/field.hpp>
#include <meniscus/physics/stepping.hpp>

#include <concepts>

namespace meniscus {

/// The density on the faces normal to one axis, as a kernel reads it: `density[face]`. It is the
/// mean of two cells, which spares a field; a density that is stored on the faces has no `step`.
template <GridPolicy G> struct FaceDensity {
  View<const typename G::Scalar, G::dimension> field;
  Cell<G::dimension> step;

  auto operator[](Cell<G::dimension> face) const { return (field[face - step] + field[face]) / 2; }
};

template <GridPolicy G> using FaceDensities = Vec<FaceDensity<G>, G::dimension>;

/// What a momentum scheme transports. All halos are filled.
template <GridPolicy G> struct MomentumState {
  /// The velocity at the start of the kick, and its extrapolation to the middle.
  const FaceField<G>& start;
  const FaceField<G>& middle;
  /// The density of the last projection, up to two faces beyond the block.
  FaceDensities<G> density;
  /// The gas fraction in the middle of the kick.
  const CellField<G>& fraction;
  /// The signed distance at that time, if the interface has one.
  const CellField<G>* distance = nullptr;
  double gas_over_liquid_density = 1;
};

/// The role of a momentum scheme: `transport(state, kick, acceleration)` writes the mean of
/// -u.grad(u) over the kick to the faces of `free_faces(grid, axis)`. It may also have
/// `needs_sharp_density()`, true if it needs the ghost-fluid method's densities with any interface.
template <class M, class G>
concept MomentumScheme =
    GridPolicy<G> && std::constructible_from<M, const G&, const typename M::Options&> &&
    requires(M scheme, const MomentumState<G> state, FaceField<G> acceleration) {
      scheme.transport(state, 1.0, acceleration);
    };

/// The faces normal to `axis` whose velocity is unknown: each once, and none on a wall.
template <GridPolicy G> IndexBox<G::dimension> free_faces(const G& grid, int axis) {
  const bool wall = !grid.periodic(axis) && grid.communicator().holds_end(axis, End::low);
  return grid.interior().sliced(axis, wall ? 1 : 0, grid.layout().cells()[axis]);
}

namespace detail {

template <class M>
concept MayNeedSharpDensity = requires(const M scheme) { scheme.needs_sharp_density(); };

template <class M, class G>
concept FollowsMass = requires(const M scheme, const MomentumState<G> state,
                               const CellList<G::dimension> faces, CellField<G> acceleration) {
  scheme.follow_mass(state, 1.0, 0, faces, state.density[0], acceleration);
};

template <GridPolicy G> bool needs_sharp_density(const MomentumScheme<G> auto& scheme) {
  if constexpr (requires { scheme.needs_sharp_density(); }) {
    return scheme.needs_sharp_density();
  } else {
    return false;
  }
}

} // namespace detail
} // namespace meniscus
