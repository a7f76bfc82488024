#pragma once

#include <meniscus/core/detail/function_ref.hpp>
#include <meniscus/grid/domain.hpp>
#include <meniscus/grid/halo.hpp>

namespace meniscus::detail {

/// The temperatures and heat fluxes of the sides. An inflow with neither brings the ambient one.
template <GridPolicy G> class ThermalSides {
  static constexpr int D = G::dimension;

public:
  [[gnu::cold]] ThermalSides(const G& grid, double ambient) : grid_(grid), ambient_(ambient) {
    for (int axis = 0; axis < D; ++axis) {
      for (const End end : both_ends) {
        const Side& side = grid.sides()(axis, end);
        rule_.set_odd(axis, end, side.thermal == Side::Thermal::temperature || is_ambient(side));
      }
    }
  }

  const HaloRule& rule() const { return rule_; }

  double value(int axis, End end, Cell<D> cell, double time) const {
    const Side& side = grid_.sides()(axis, end);
    return is_ambient(side)
               ? ambient_
               : side.thermal_value(on_side(grid_, axis, end, cell_centre(grid_, cell)), time);
  }

  void fill_halo(CellField<G>& temperature, double time, int width) const {
    HaloRule rule = rule_;
    rule.width = width;
    meniscus::fill_halo(grid_, temperature, rule, [&](int axis, End end, Cell<D> cell) {
      return value(axis, end, cell, time);
    });
  }

  /// Calls `visit(axis, end, cell, face)` along the sides that have a temperature or a heat flux.
  [[gnu::noinline]] void
  for_each_heated(const FunctionRef<void(int, End, Cell<D>, Cell<D>)>& visit) const {
    for (int axis = 0; axis < D; ++axis) {
      for (const End end : both_ends) {
        const bool heated = rule_.is_odd(axis, end) || !grid_.sides()(axis, end).is_insulated();
        const int edge = end == End::low ? 0 : grid_.layout().cells()[axis] - 1;
        const int layers = heated && grid_.has_side(axis, end) ? 1 : 0;
        for_each_in_order(grid_.interior().sliced(axis, edge, edge + layers), [&](Cell<D> cell) {
          if (!grid_.solids().contains(cell) || grid_.solids().at(cell).material) {
            visit(axis, end, cell, end == End::low ? cell : cell + grid_.layout().unit(axis));
          }
        });
      }
    }
  }

private:
  static bool is_ambient(const Side& side) {
    return side.kind == Side::Kind::inflow && side.is_insulated();
  }

  G grid_;
  double ambient_;
  HaloRule rule_;
};

} // namespace meniscus::detail
