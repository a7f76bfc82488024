#pragma once

#include <meniscus/grid/halo.hpp>

#include <cmath>
#include <limits>

namespace meniscus::detail {

/// On cylindrical or spherical shells an interface is curved by its radius alone.
template <GridPolicy G> class ShellCurvature {
  using T = typename G::Scalar;

public:
  explicit ShellCurvature(const G& grid) : grid_(grid), indicator_(grid), curvature_(grid) {}

  const CellField<G>& indicator() const { return indicator_; }
  const CellField<G>& curvature() const { return curvature_; }

  [[gnu::cold]] void update(const CellField<G>& fraction) {
    const Cell<1> unit = grid_.layout().unit(0);
    curvature_.fill(std::numeric_limits<T>::quiet_NaN());
    for_each_in_order(grid_.interior().grown(1),
                      [&](Cell<1> cell) { indicator_[cell] = fraction[cell] > T{0.5} ? 1 : 0; });
    // A ball smaller than the first cell keeps its tension. If that came and went, it would ring.
    const Cell<1> centre{};
    const T beyond = indicator_[centre + unit];
    if (grid_.face_coordinate(0, 0) == 0 &&
        (1 - 2 * beyond) * (fraction[centre] - fraction[centre + unit]) > faint) {
      indicator_[centre - unit] = indicator_[centre] = 1 - beyond;
    }
    for_each_in_order(grid_.layout().faces(0), [&](Cell<1> face) {
      if (const T outwards = indicator_[face - unit] - indicator_[face]; outwards != 0) {
        curvature_[face - unit] = curvature_[face] =
            static_cast<T>(outwards * curved() / radius(fraction, face, outwards));
      }
    });
  }

private:
  /// The fraction of a ball of a tenth of the first cell's radius.
  static constexpr T faint = T(1e-3);

  int curved() const { return static_cast<int>(grid_.geometry(0)); }

  /// That of the sharp interface with the volume of the profile round the face.
  double radius(const CellField<G>& fraction, Cell<1> face, T outwards) const {
    const auto power = [&](int index) {
      return std::pow(greater(grid_.face_coordinate(0, index), 0.0), curved() + 1);
    };
    double enclosed = power(face.index[0] - halo_width);
    for (int k = -halo_width; k < halo_width; ++k) {
      const double gas = fraction[face + k * grid_.layout().unit(0)];
      enclosed += (outwards > 0 ? gas : 1 - gas) *
                  (power(face.index[0] + k + 1) - power(face.index[0] + k));
    }
    return greater(std::pow(enclosed, 1.0 / (curved() + 1)), grid_.smallest_spacing(0) / 2);
  }

  G grid_;
  CellField<G> indicator_;
  CellField<G> curvature_;
};

} // namespace meniscus::detail
