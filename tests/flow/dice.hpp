#pragma once

#include <cmath>
#include <random>

namespace flow_tests {

/// Seeded random numbers. The standard distributions differ between libraries.
class Dice {
public:
  explicit Dice(int seed) : engine_(seed) {}

  double operator()(double low, double high) {
    return low + (high - low) * static_cast<double>(engine_()) / 0x1p32;
  }
  double logarithmic(double low, double high) { return low * std::pow(high / low, (*this)(0, 1)); }
  int below(int count) { return static_cast<int>((*this)(0, count)); }

private:
  std::mt19937 engine_;
};

} // namespace flow_tests
