#pragma once

#include <meniscus/core/layout.hpp>

#include <stdexcept>
#include <type_traits>

namespace meniscus {

/// What a kernel sees of a field. `View<const T, D>` only reads. With `MENISCUS_CHECK_BOUNDS`
/// defined, in every translation unit, an access beyond the halo throws.
template <Number T, int D> class View {
public:
  View() = default;

  View(T* origin, [[maybe_unused]] const IndexBox<D>& bounds) : origin_(origin) {
#ifdef MENISCUS_CHECK_BOUNDS
    bounds_ = bounds;
#endif
  }

  T& operator[](Cell<D> cell) const {
#ifdef MENISCUS_CHECK_BOUNDS
    if (!bounds_.contains(cell.index)) {
      throw std::out_of_range(detail::message("cell ", cell.index, " is outside the range from ",
                                              bounds_.low, " up to ", bounds_.high));
    }
#endif
    return origin_[cell.offset];
  }

private:
  T* origin_ = nullptr;
#ifdef MENISCUS_CHECK_BOUNDS
  IndexBox<D> bounds_{};
#endif
};

} // namespace meniscus
