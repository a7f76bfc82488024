#pragma once

// A field from one spacing of an axis to another. Cells that both have are copied. Places are
// measures, in which a volume is a length: r^2 along the radius of a ring.
//
// The flux through the faces of this axis is the running integral of its share of the divergence.
// It is interpolated by cubics, and the fluxes through the other faces are the differences of their
// running integrals, interpolated by the same cubics. So each new cell's divergence is a weighted
// sum of the old cells', and a velocity that had none keeps none.

#include <meniscus/adaptive/detail/lattice.hpp>

#include <cmath>
#include <cstddef>
#include <limits>
#include <vector>

namespace meniscus::detail {

class AxisRemap {
public:
  enum class Kind {
    /// Means over cells, with limited slopes: they keep their integral and their bounds.
    mean,
    /// The greatest of the old cells that a new one overlaps.
    label,
    /// A flux through the faces of another axis, or of this one.
    flux_across,
    flux_along,
    /// Values on the faces of this axis.
    value_along
  };

  struct Axis {
    AxisFaces from;
    AxisFaces to;
    Geometry geometry;
    /// The radius of the first face.
    double inner_radius;
  };

  /// It gives the new entries from `first` up to `last`, which may reach `halo` beyond the box.
  [[gnu::cold]] AxisRemap(const Axis& axis, Kind kind, int first, int last, int halo)
      : axis_(axis), kind_(kind), first_target_(first) {
    const int on_faces = kind == Kind::flux_along || kind == Kind::value_along ? 1 : 0;
    const int cells = axis.to.cells();
    const int shift = axis.from.cells() - cells;
    for (int index = first; index < last; ++index) {
      if (!axis.to.periodic() && (index < 0 || index >= cells + on_faces)) {
        const bool low = index < 0;
        add_copy(low ? index : index + shift);
        if (halo > 1 + on_faces && cells > halo + 1 && kind != Kind::label) {
          halos_.push_back(low ? Halo{index, on_faces - 1 - index, 0, -1, -1, on_faces}
                               : Halo{index, 2 * cells + on_faces - 1 - index, shift,
                                      cells + shift + on_faces, 1, on_faces});
          reach(low ? -halo : cells + shift - halo - 1, 2 * halo + 1);
        }
      } else if (on_faces == 1) {
        add_face(axis.to[index]);
      } else {
        add_cell(axis.to[index], axis.to[index + 1]);
      }
    }
  }

  /// The old entries that it reads.
  int first_source() const { return first_source_; }
  int sources() const { return last_source_ - first_source_; }
  int targets() const { return static_cast<int>(targets_.size()); }

  /// Each entry is a row of `length` values.
  [[gnu::noinline]] void apply(const double* from, double* to, std::ptrdiff_t length) const {
    const auto source = [&](int index) { return from + (index - first_source_) * length; };
    double* out = to;
    for (const Target& target : targets_) {
      const double* const q = source(target.first);
      const double* const weight = weights_.data() + target.weights;
      // Differences from the first keep a constant exactly.
      const double keep = kind_ == Kind::flux_along ? 0 : 1;
      for (std::ptrdiff_t i = 0; i < length; ++i) {
        out[i] = target.count == 0 ? q[i] : keep * q[i];
      }
      for (int cell = 0; cell < target.count; ++cell) {
        const double* const other = q + cell * length;
        for (std::ptrdiff_t i = 0; i < length; ++i) {
          out[i] = kind_ == Kind::label ? greater(out[i], other[i])
                                        : out[i] + weight[cell] * (other[i] - keep * q[i]);
        }
      }
      for (const Slope& slope : target.slopes) {
        if (slope.bound > 0) {
          slope.add(source(slope.cell), out, length);
        }
      }
      out += length;
    }
    for (const Halo& halo : halos_) {
      halo.follow(source(0), to - first_target_ * length, length);
    }
  }

private:
  /// What a cell's slope adds to a new cell that holds part of it, with van Leer's limit.
  struct Slope {
    int cell = 0;
    double central = 0;
    double bound = 0;

    void add(const double* q, double* out, std::ptrdiff_t length) const {
      for (std::ptrdiff_t i = 0; i < length; ++i) {
        const double below = q[i] - q[i - length];
        const double above = q[i + length] - q[i];
        const double most =
            below * above > 0 ? bound * lesser(std::abs(below), std::abs(above)) : 0;
        out[i] += clamped(central * (below + above), -most, most);
      }
    }
  };

  /// Without a count it is a copy.
  struct Target {
    int first;
    int count;
    std::size_t weights;
    Vec<Slope, 2> slopes;
  };

  /// A layer beyond a side. An archive does not know its rule, but the rule is a mirror, even or
  /// odd, and the two nearest layers show which. The layer then changes as its image has.
  struct Halo {
    int target;
    int image;
    /// From the new indices to the old.
    int shift;
    /// The old layer that is next to the side, and the way out.
    int nearest;
    int out;
    /// 1 if the side has an entry of its own.
    int gap;

    void follow(const double* from, double* to, std::ptrdiff_t length) const {
      for (std::ptrdiff_t i = 0; i < length; ++i) {
        const auto old = [&](int index) { return from[index * length + i]; };
        const double inner = old(nearest - (1 + gap) * out);
        const double outward = old(nearest + out) - old(nearest);
        const double inward = old(nearest - (2 + gap) * out) - inner;
        const double sign = old(nearest) == inner || outward * inward > 0 ? 1 : -1;
        to[target * length + i] =
            old(target + shift) + sign * (to[image * length + i] - old(image + shift));
      }
    }
  };

  double girth(double place) const {
    return std::pow(axis_.inner_radius + place, static_cast<int>(axis_.geometry));
  }

  /// The measure from one place to another, by Simpson's rule, which loses no digits.
  double measure(double low, double high) const {
    return axis_.geometry == Geometry::planar
               ? high - low
               : (high - low) / 6 * (girth(low) + 4 * girth((low + high) / 2) + girth(high));
  }

  double old_measure(int cell) const { return measure(axis_.from[cell], axis_.from[cell + 1]); }

  void reach(int first, int count) {
    first_source_ = lesser(first_source_, first);
    last_source_ = greater(last_source_, first + count);
  }

  void add_copy(int index) {
    targets_.push_back({index, 0, 0, {}});
    reach(index, 1);
  }

  /// Returns its weights.
  double* add_sum(int first, int count) {
    targets_.push_back({first, count, weights_.size(), {}});
    reach(first, count);
    weights_.resize(weights_.size() + count);
    return &weights_[targets_.back().weights];
  }

  /// The weights of four old faces in a value at the place. One face has all if the place is on it.
  struct Cubic {
    int first;
    Vec<double, 4> weights;

    /// The old cell's weight in the running integral up to the place.
    double behind(int cell) const {
      double sum = 0;
      for (int face = 0; face < 4; ++face) {
        sum += first + face > cell ? weights[face] : 0;
      }
      return cell < first ? 1 : sum;
    }
  };

  Cubic cubic_at(double place) const {
    const AxisFaces& from = axis_.from;
    const int below = from.face_below(place);
    const int first = from.periodic() ? below - 1 : clamped(below - 1, 0, from.cells() - 3);
    return {first, per_axis<4>([&](int face) {
              double weight = 1;
              for (int other = first; other < first + 4; ++other) {
                if (other != first + face) {
                  weight *= measure(from[other], place) / measure(from[other], from[first + face]);
                }
              }
              return weight;
            })};
  }

  [[gnu::cold]] void add_face(double place) {
    const int below = axis_.from.face_below(place);
    if (axis_.from[below] == place) {
      add_copy(below);
    } else if (kind_ == Kind::value_along) {
      add_sum(below, 2)[1] = (place - axis_.from[below]) / axis_.from.width(below);
    } else {
      const Cubic cubic = cubic_at(place);
      double* const weights = add_sum(cubic.first, 4);
      for (int face = 0; face < 4; ++face) {
        weights[face] = cubic.weights[face] * girth(axis_.from[cubic.first + face]) / girth(place);
      }
    }
  }

  [[gnu::cold]] void add_cell(double low, double high) {
    const AxisFaces& from = axis_.from;
    const int first = from.face_below(low);
    const double whole = measure(low, high);
    if (from[first] == low && from[first + 1] == high) {
      add_copy(first);
      return;
    }
    if (kind_ == Kind::flux_across) {
      const Cubic start = cubic_at(low);
      const Cubic end = cubic_at(high);
      const int count = end.first + 3 - start.first;
      double* const weights = add_sum(start.first, count);
      for (int cell = start.first; cell < start.first + count; ++cell) {
        weights[cell - start.first] =
            (end.behind(cell) - start.behind(cell)) * old_measure(cell) / whole;
      }
      return;
    }
    int last = first;
    while (from[last + 1] < high) {
      ++last;
    }
    double* const weights = add_sum(first, last + 1 - first);
    for (int cell = first; cell <= last; ++cell) {
      const double start = greater(low, from[cell]);
      const double end = lesser(high, from[cell + 1]);
      weights[cell - first] = measure(start, end) / whole;
      const bool has_neighbours = from.periodic() || (cell > 0 && cell + 1 < from.cells());
      if (kind_ == Kind::mean && has_neighbours && (cell == first || cell == last)) {
        const double off_centre = (measure(from[cell], start) - measure(end, from[cell + 1])) / 2;
        const double moment = weights[cell - first] * off_centre;
        const double span = old_measure(cell) + (old_measure(cell - 1) + old_measure(cell + 1)) / 2;
        targets_.back().slopes[int{cell != first}] = {cell, moment / span,
                                                      2 * std::abs(moment) / old_measure(cell)};
        reach(cell - 1, 3);
      }
    }
  }

  Axis axis_;
  Kind kind_;
  int first_target_;
  int first_source_ = std::numeric_limits<int>::max();
  int last_source_ = std::numeric_limits<int>::min();
  std::vector<Target> targets_;
  std::vector<double> weights_;
  std::vector<Halo> halos_;
};

} // namespace meniscus::detail
