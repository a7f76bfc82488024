#pragma once

#include <meniscus/grid/walls/surface_builder.hpp>

namespace meniscus {

/// A solid whose wall acts where its shape has it, and not on the faces of its cells. It goes into
/// a grid's `solids`, and only a program that has one compiles what finds that wall.
template <int D> struct SmoothSolid {
  Shape<D> shape;
  /// `no_slip()` or `moving(...)` along itself, with any slip length, wetting and heating.
  Side wall{};
  std::optional<Material> material{};

  operator Solid<D>() const { return {shape, wall, material, &detail::SurfaceBuilder<D>::build}; }
};

template <SizedShape S>
SmoothSolid(S, Side = {}, std::optional<Material> = {}) -> SmoothSolid<S::dimension>;

} // namespace meniscus
