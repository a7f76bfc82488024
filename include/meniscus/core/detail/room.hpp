#pragma once

#include <concepts>
#include <cstddef>
#include <vector>

namespace meniscus::detail {

/// Keeps spare capacity, so that a list that only wobbles in size never allocates.
template <std::movable T>
[[gnu::cold, gnu::noinline]] void make_room(std::vector<T>& items, std::size_t count) {
  if (items.capacity() < count + count / 2 + 16) {
    items.reserve(3 * count + 64);
  }
}

} // namespace meniscus::detail
