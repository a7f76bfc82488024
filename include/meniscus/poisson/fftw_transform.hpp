#pragma once

// Opt-in: link meniscus::fftw. FFTW is under the GPL.

#include <meniscus/poisson/transform.hpp>

#include <fftw3.h>
#include <xsimd/xsimd.hpp>

#include <complex>
#include <memory>
#include <mutex>
#include <vector>

namespace meniscus {

/// FFTW's transform. Its plans are estimated, because measured ones round differently in each run.
class FftwTransform {
public:
  explicit FftwTransform(int length) {
    using Values =
        std::vector<std::complex<double>, xsimd::aligned_allocator<std::complex<double>, 64>>;
    Values in(static_cast<std::size_t>(length) * transform_lines);
    Values out(in.size());
    const std::lock_guard planning(planner());
    plan_.reset(fftw_plan_many_dft(1, &length, transform_lines, raw(in.data()), nullptr,
                                   transform_lines, 1, raw(out.data()), nullptr, transform_lines, 1,
                                   FFTW_FORWARD, FFTW_ESTIMATE),
                [](fftw_plan plan) {
                  const std::lock_guard destroying(planner());
                  fftw_destroy_plan(plan);
                });
  }

  /// FFTW has fast code for the primes up to 13.
  static bool beats_matrix(int length) {
    int rest = length;
    for (int factor = 2; factor <= 13; ++factor) {
      while (rest % factor == 0) {
        rest /= factor;
      }
    }
    return length >= (rest == 1 ? 48 : 320);
  }

  void operator()(std::complex<double>* in, std::complex<double>* out) const {
    fftw_execute_dft(plan_.get(), raw(in), raw(out));
  }

private:
  static fftw_complex* raw(std::complex<double>* values) {
    return reinterpret_cast<fftw_complex*>(values);
  }

  /// FFTW's planner is one for the process, and not thread-safe.
  static std::mutex& planner() {
    static std::mutex mutex;
    return mutex;
  }

  std::shared_ptr<fftw_plan_s> plan_;
};

} // namespace meniscus
