#pragma once

#ifdef _OPENMP
#include <omp.h>
#endif

namespace meniscus::detail {

/// The most threads that `share` would use now.
inline int thread_count() {
#ifdef _OPENMP
  return omp_get_max_threads();
#else
  return 1;
#endif
}

} // namespace meniscus::detail
