#pragma once

// The loop that calls a user's function, which may throw, and may not bear threads.

#include <meniscus/core/detail/function_ref.hpp>
#include <meniscus/core/loop.hpp>

#include <exception>
#include <mutex>

namespace meniscus::detail {

/// Runs `body` on the whole box, or if that is `thread_safe`, on one slab of it in each thread.
/// Either way, what it throws first in memory order reaches the caller.
template <int D>
[[gnu::noinline]] void share_user_calls(const IndexBox<D>& box, bool thread_safe,
                                        FunctionRef<void(const IndexBox<D>&)> body) {
  // A call through std::function costs as much as so many plain cell updates.
  constexpr std::ptrdiff_t call_cost = 8;
  std::mutex guard;
  std::exception_ptr failure;
  std::ptrdiff_t failed_slab = 0;
  share(box.extent(D - 1), thread_safe ? call_cost * box.size() : 0,
        [&](std::ptrdiff_t first, std::ptrdiff_t last) {
          const int low = box.low[D - 1];
          try {
            body(box.sliced(D - 1, low + static_cast<int>(first), low + static_cast<int>(last)));
          } catch (...) {
            const std::scoped_lock lock(guard);
            if (!failure || first < failed_slab) {
              failed_slab = first;
              failure = std::current_exception();
            }
          }
        });
  if (failure) {
    std::rethrow_exception(failure);
  }
}

} // namespace meniscus::detail
