#pragma once

// The elliptic problem that every Poisson solver takes, per unit volume:
//
//   -div(coefficient grad p) + diagonal p + sum_j strength_j w_j integral(w_j p dV) = b
//
// where w_j is `weight` in the cells labelled j, and zero elsewhere.

#include <meniscus/grid/field.hpp>
#include <meniscus/grid/halo.hpp>

#include <cstdint>
#include <optional>
#include <span>

namespace meniscus {

/// The number of the gas region that each cell belongs to, or -1.
template <GridPolicy G> using LabelField = Field<std::int32_t, G::dimension>;

/// One term of rank one for each region.
template <GridPolicy G> struct RegionTerm {
  const LabelField<G>* label;
  const CellField<G>* weight;
  std::span<const double> strength;
};

/// It refers to its fields, which must not change or go away between `prepare` and `solve`.
template <GridPolicy G> struct EllipticProblem {
  /// Given on `layout().faces(axis)`. It is positive, or zero between cells that have a diagonal.
  const FaceField<G>* coefficient;
  const CellField<G>* diagonal = nullptr;
  std::optional<RegionTerm<G>> regions{};
  /// The solution is zero on the odd sides. It has no flux through the other walls.
  HaloRule sides{};
  /// If the coefficient is one over the face mean of a density, that density. Method III and the
  /// harmonic coarsening are built on it, and estimate it when it is not given.
  const CellField<G>* density = nullptr;
};

/// A solve ends once the root mean square of the residual is at most `absolute`, or at most
/// `relative` times that of the right-hand side, or as small as the precision lets it be.
struct Tolerance {
  double relative = 1e-8;
  double absolute = 0;
};

struct SolveReport {
  int iterations = 0;
  /// The root mean square of the true residual, over that of the right-hand side.
  double residual = 0;
};

} // namespace meniscus
