#pragma once

// A solid's wall mirrors the flow, as a wall of the box does. A solid of one cell has no room for
// the images of both its sides, so they are never stored: each stencil finds its own.

#include <meniscus/grid/solids.hpp>

namespace meniscus::detail {

/// The fluid cell that a stencil sees at some place.
template <int D> struct Image {
  Cell<D> cell;
  /// -1 if it is seen in a mirror.
  int sign;
};

template <int D>
[[gnu::noinline]] Image<D> bounce(const Solids<D>& solids, Cell<D> cell, Cell<D> step, int count) {
  int sign = 1;
  for (; count > 0; --count) {
    if (solids.contains(cell + sign * step)) {
      sign = -sign;
    } else {
      cell = cell + sign * step;
    }
  }
  return {cell, sign};
}

/// What a fluid cell sees `count` steps away.
template <int D> Image<D> image(const Solids<D>& solids, Cell<D> cell, Cell<D> step, int count) {
  if (solids.empty()) {
    return {cell + count * step, 1};
  }
  return bounce(solids, cell, (count < 0 ? -1 : 1) * step, std::abs(count));
}

template <int D> void validate_compressible(const Solids<D>& solids) {
  for (int number = 0; const Solid<D>& solid : solids.all()) {
    if (solid.material || !solid.wall.is_insulated()) {
      throw InvalidInput(message("solid ", number, " is heated or conducts heat; a compressible ",
                                 "flow has no conduction, so its solids must be insulated and ",
                                 "have no material"));
    }
    if (solid.wall.is_wetted()) {
      throw InvalidInput(message("solid ", number, " has a contact angle; a compressible flow has ",
                                 "no wetting, so its solids must have none"));
    }
    if (!solid.wall.is_at_rest() || solid.wall.slip_length != 0) {
      throw InvalidInput(message("solid ", number,
                                 " slides or has a slip length; in a compressible ",
                                 "flow it is a staircase, and must have neither"));
    }
    ++number;
  }
}

} // namespace meniscus::detail
