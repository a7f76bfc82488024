#pragma once

// The ghost-fluid method's level set. It is the distance to the interface counted in cells,
// negative in the gas, so that graded and oblong cells need no special care. In solids it is that
// of the far liquid.

#include <meniscus/compressible/detail/openings.hpp>
#include <meniscus/compressible/detail/slopes.hpp>
#include <meniscus/compressible/detail/walls.hpp>
#include <meniscus/compressible/scheme.hpp>
#include <meniscus/core/cell_list.hpp>
#include <meniscus/core/reduce.hpp>
#include <meniscus/grid/cover.hpp>
#include <meniscus/grid/halo.hpp>

#include <cmath>
#include <utility>

namespace meniscus::detail {

/// Farther from the interface than this many cells, the level is constant.
inline constexpr double level_reach = 5;

/// The level that reaches a cell's centre, from the cubic through four upwind-biased cells.
inline double transported_level(const Strip& level, int i, int step, double courant) {
  const auto upwind = [=](double low, double high) { return courant > 0 ? low : high; };
  const double own = level[i];
  const double near = upwind(level[i - step], level[i + step]);
  const double far = upwind(level[i - 2 * step], level[i + 2 * step]);
  const double ahead = upwind(level[i + step], level[i - step]);
  const double c = lesser(std::abs(courant), 1.0);
  const double linear = own + c * (near - own);
  const double bend = (2 - c) * (near - 2 * own + ahead) + (1 + c) * (far - 2 * near + own);
  const double cubic = clamped(linear - c * (1 - c) * (1.0 / 6) * bend, -level_reach, level_reach);
  // A cell may take only a fluid that flows into it, and a flat level stays flat.
  return cubic * linear > 0 && near != own ? cubic : linear;
}

template <GridPolicy G> class GhostLevel {
  static constexpr int D = G::dimension;
  using T = typename G::Scalar;

public:
  explicit GhostLevel(const G& grid)
      : grid_(grid), level_(grid, T{level_reach}), spare_(grid, T{level_reach}),
        band_(grid.layout()) {}

  const CellField<G>& field() const { return level_; }

  /// Where a sweep puts the transported level, before `accept`.
  CellField<G>& transported() { return spare_; }

  void paint(const Shape<D>& shape, Phase phase) {
    for (const Point<D>& shift : periodic_shifts(grid_, shape)) {
      for_each_in_order(grid_.interior(), [&](Cell<D> cell) {
        const T distance = static_cast<T>(distance_to(shape, cell, shift));
        level_[cell] =
            phase == Phase::gas ? lesser(level_[cell], distance) : greater(level_[cell], -distance);
      });
    }
  }

  /// Takes its sign from the fraction, which settles centres that lie on the surface.
  void start(const CellField<G>& fraction) {
    for_each(grid_.interior(), [level = level_.view(), gas = fraction.read()](Cell<D> cell) {
      const T size = greater(std::abs(level[cell]), least);
      level[cell] = gas[cell] > 0 ? -size : size;
    });
    grid_.solids().fill(level_, T{level_reach});
    fill_halo(grid_, level_);
    reinitialise(2 * iterations);
    reinitialise(2 * iterations);
  }

  /// Where a side brings a given fluid in this sweep, the level slopes towards it. If the cell
  /// holds the other one, an interface starts at the face.
  [[gnu::noinline]] void admit(Openings<G>& openings, int axis) {
    if (!openings.any()) {
      return;
    }
    const auto for_each_entry = [&](const auto& body) {
      openings.for_each_face(axis, [&](std::size_t item, const OpenFace<D>& open) {
        if (open.given_gas >= 0 && openings.passage(item).enters) {
          body(open, open.given_gas > 0 ? T{-1} : T{1});
        }
      });
    };
    for_each_entry([&](const OpenFace<D>& open, T sign) {
      const int depth = lesser(G::thinnest, grid_.interior().extent(axis));
      for (int layer = 0; layer < depth; ++layer) {
        const Cell<D> cell = openings.outside(open, -layer);
        if (grid_.solids().contains(cell)) {
          break;
        }
        level_[cell] = sign * greater(sign * level_[cell], static_cast<T>(-0.5 - layer));
      }
    });
    fill_halo(grid_, level_);
    for_each_entry([&](const OpenFace<D>& open, T sign) {
      for (int layer = 1; layer <= halo_width; ++layer) {
        level_[openings.outside(open, layer)] =
            clamped<T>(level_[open.cell] + sign * static_cast<T>(layer), -level_reach, level_reach);
      }
    });
  }

  /// Ends a sweep that has failed.
  void reject() { fill_halo(grid_, level_); }

  /// Ends a sweep in which the fluid around the interface crossed at most `courant` cells.
  void accept(double courant) {
    std::swap(level_, spare_);
    fill_halo(grid_, level_);
    travel_ += courant;
    if (travel_ > 0.5 * D) {
      reinitialise(iterations);
      travel_ = 0;
    }
  }

  double gas_volume() const {
    return sum(grid_, grid_.interior(),
               [metric = grid_.metric(), level = level_.read()](Cell<D> cell) {
                 return clamped(0.5 - level[cell], 0.0, 1.0) * metric.volume(cell);
               });
  }

  void keep(Archive& archive) {
    archive("level", level_);
    archive("travel", travel_);
  }

private:
  static constexpr int iterations = 4;
  static constexpr T least = static_cast<T>(1e-12);

  /// A shape's function over its slope, since it need not be a distance.
  double distance_to(const Shape<D>& shape, Cell<D> cell, const Point<D>& shift) const {
    const Point<D> centre = cell_centre(grid_, cell) - shift;
    const double value = shape(centre);
    const double slope = norm(per_axis<D>([&](int axis) {
      Point<D> nudge{};
      nudge[axis] = grid_.metric().width(axis, cell) / 16;
      return 8 * (shape(centre + nudge) - shape(centre - nudge));
    }));
    return std::abs(value) < level_reach * slope ? value / slope
                                                 : std::copysign(level_reach, value);
  }

  /// Without solids the search for images would cost the relaxation a third more.
  template <bool AmongSolids> T beside(Cell<D> cell, int axis, int cells) const {
    const Cell<D> unit = grid_.layout().unit(axis);
    return level_[AmongSolids ? image(grid_.solids(), cell, unit, cells).cell
                              : cell + cells * unit];
  }

  /// Relaxes towards |grad level| = 1. Cells beside the interface are rescaled once and then held,
  /// so that the interface stays where it is.
  [[gnu::noinline]] void reinitialise(int count) {
    band_.select(grid_.interior(), [level = level_.read(), metric = grid_.metric()](Cell<D> cell) {
      const T steps = sum_over_axes<D>([&](int axis) {
        return std::abs(level[cell + metric.unit(axis)] - level[cell]) +
               std::abs(level[cell - metric.unit(axis)] - level[cell]);
      });
      return steps + (T{level_reach} - std::abs(level[cell])) > 0;
    });
    for (int iteration = 0; iteration < count; ++iteration) {
      if (grid_.solids().empty()) {
        relax<false>(iteration == 0);
      } else {
        relax<true>(iteration == 0);
      }
      hold_entering();
      for_each(band_, [&](Cell<D> cell) { level_[cell] = spare_[cell]; });
      fill_halo(grid_, level_);
    }
  }

  /// An interface between an open face and the first centre shows in no change of sign.
  void hold_entering() {
    for (const OpenFace<D>& open : grid_.open_faces()) {
      const T level = level_[open.cell];
      if (open.given_gas == (level < 0 ? 0 : 1) && std::abs(level) < T{0.5}) {
        spare_[open.cell] = level;
      }
    }
  }

  template <bool AmongSolids> void relax(bool rescale) {
    constexpr int cost = 16;
    for_each(
        band_,
        [&](Cell<D> cell) { spare_[cell] = static_cast<T>(relaxed<AmongSolids>(cell, rescale)); },
        cost);
  }

  template <bool AmongSolids> double relaxed(Cell<D> cell, bool rescale) const {
    if (AmongSolids && grid_.solids().contains(cell)) {
      return level_reach;
    }
    const double sign = level_[cell] < 0 ? -1 : 1;
    const double own = sign * level_[cell];
    double crossing = 0;
    double upwind_squared = 0;
    for_each_axis<D>([&](int axis) {
      const auto level = [&](int cells) { return beside<AmongSolids>(cell, axis, cells); };
      const double line[] = {level(-2), level(-1), level_[cell], level(1), level(2)};
      const auto at = [&](int cells) { return sign * line[2 + cells]; };
      const double bend = at(-1) - 2 * own + at(1);
      double steepest = 0;
      for (const int side : {-1, 1}) {
        const double drop = own - at(side);
        const bool other_fluid = (line[2 + side] < 0) != (sign < 0);
        crossing = greater(crossing, other_fluid ? drop : 0);
        steepest = greater(steepest, drop + minmod(bend, at(2 * side) - 2 * at(side) + own) / 2);
      }
      upwind_squared += square(steepest);
    });
    if (crossing == 0) {
      // The upwind scheme is stable up to 1 / sqrt(D), which is 0.58 in 3D.
      constexpr double pseudo_step = D == 1 ? 0.6 : 0.45;
      const double next = own + pseudo_step * (1 - std::sqrt(upwind_squared));
      return sign * clamped(next, greater<double>(own / 2, least), level_reach);
    }
    if (!rescale) {
      return level_[cell];
    }
    // Central differences miss a film of one cell, which the difference across its face sees.
    const double slope = norm(per_axis<D>([&](int axis) -> double {
      return (beside<AmongSolids>(cell, axis, 1) - beside<AmongSolids>(cell, axis, -1)) / 2;
    }));
    return sign * greater<double>(own / greater(slope, crossing), least);
  }

  G grid_;
  CellField<G> level_;
  CellField<G> spare_;
  CellList<D> band_;
  double travel_ = 0;
};

} // namespace meniscus::detail
