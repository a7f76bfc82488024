#pragma once

// One level of the fast cycle: its fields, and weighted Jacobi sweeps on them.

#include <meniscus/poisson/network.hpp>

#include <cmath>
#include <limits>
#include <numbers>
#include <utility>

namespace meniscus::detail {

/// The weights of sweeps that together damp the eigenvalues from `low` to `high` best.
struct ChebyshevWeights {
  static constexpr int most = 8;

  ChebyshevWeights() = default;

  ChebyshevWeights(int sweeps, double low, double high) : count(sweeps) {
    for (int k = 0; k < count; ++k) {
      // Small and large weights take turns, so that no rounding error grows.
      const int root = k % 2 == 0 ? k / 2 : count - 1 - k / 2;
      weight[k] = static_cast<float>(
          2 / (high + low + (high - low) * std::cos(std::numbers::pi * (root + 0.5) / count)));
    }
  }

  int count = 0;
  float weight[most]{};
};

template <GridPolicy G> class Smoother {
  static constexpr int D = G::dimension;

public:
  explicit Smoother(LevelShape<G> shape)
      : shape_(std::move(shape)), network_(shape_.layout()), inverse_(shape_), x_(shape_),
        spare_(shape_), b_(shape_) {}

  const LevelShape<G>& shape() const { return shape_; }
  Network<float, D>& network() { return network_; }
  Field<float, D>& rhs() { return b_; }
  Field<float, D>& solution() { return x_; }

  /// After `prepare` it holds the sum of each cell's links, and after a sweep nothing of use.
  Field<float, D>& spare() { return spare_; }

  /// Takes a new network. Returns a bound on the factor by which a plain sweep shrinks the error.
  double prepare() {
    const double factor = maximum(
        shape_, shape_.interior(),
        [w = network_.face.read(), ground = network_.ground.read(), inverse = inverse_.view(),
         total = spare_.view(), unit = shape_.units()](Cell<D> c) {
          const float links =
              sum_over_axes<D>([&](int a) { return w[a][c] + w[a][c + step(unit, a)]; });
          // A solid cell has no links.
          const float entry = links + ground[c];
          const float value =
              (entry > 0 ? 1.0F : 0.0F) / greater(entry, std::numeric_limits<float>::min());
          inverse[c] = value;
          total[c] = links;
          return links * value;
        });
    shape_.wrap(inverse_);
    return factor;
  }

  /// Whether many links inside the next level's blocks are weak for the cells on both sides.
  bool blocks_join_bubbles() const {
    int films = 0;
    for_each_in_order(shape_.interior(), [&, unit = shape_.units()](Cell<D> c) {
      for (int a = 0; a < D; ++a) {
        const bool inside = shape_.is_second(a, c.index[a]);
        films +=
            int{inside && network_.face[a][c] < 0.01F * lesser(spare_[c], spare_[c - unit[a]])};
      }
    });
    return films > greater(8, shape_.size() / 200);
  }

  /// Sweeps from zero.
  void start(const ChebyshevWeights& sweeps) { run(sweeps, true, false); }

  /// Sweeps from zero, and returns the residual, which the next sweep overwrites.
  Field<float, D>& start_for_residual(const ChebyshevWeights& sweeps) {
    return run(sweeps, true, true);
  }

  void sweep(const ChebyshevWeights& sweeps) { run(sweeps, false, false); }
  Field<float, D>& sweep_for_residual(const ChebyshevWeights& sweeps) {
    return run(sweeps, false, true);
  }

private:
  /// On a large level the passes go up the last axis together, slab by slab and each one layer
  /// behind the one before, so that all but the first find their fields in the cache.
  Field<float, D>& run(const ChebyshevWeights& sweeps, bool from_zero, bool for_residual) {
    // From zero, the first two sweeps are one pass, which counts as the second.
    const int first = from_zero ? 1 : 0;
    const int end = sweeps.count + (for_residual ? 1 : 0);
    const int layers = shape_.cells(D - 1);
    const int slab = slab_layers();
    for (int front = slab; front - slab < layers; front += slab) {
      for (int k = first; k < end; ++k) {
        const IndexBox<D> box = shape_.interior().sliced(D - 1, greater(front - slab - k, 0),
                                                         front < layers ? front - k : layers);
        Field<float, D>& from = k % 2 == 0 ? x_ : spare_;
        Field<float, D>& to = k % 2 == 0 ? spare_ : x_;
        if (from_zero && k == first) {
          relax_twice_from_zero(box, sweeps, to);
        } else if (k < sweeps.count) {
          relax(box, sweeps.weight[k], from, to);
        } else {
          find_residual(box, from, to);
        }
      }
    }
    if (sweeps.count % 2 == 1) {
      std::swap(x_, spare_);
    }
    return spare_;
  }

  /// All layers, unless the level is large and no halo has to be filled between the passes.
  int slab_layers() const {
    constexpr int slab_cells = 16384;
    const int layers = shape_.cells(D - 1);
    bool whole = shape_.size() <= 4 * slab_cells;
    for (int axis = 0; axis < D; ++axis) {
      whole = whole || shape_.periodic(axis) || !shape_.communicator().holds_end(axis, End::low) ||
              !shape_.communicator().holds_end(axis, End::high);
    }
    return whole ? layers : greater(slab_cells / (shape_.size() / layers), 1);
  }

  void relax_twice_from_zero(const IndexBox<D>& box, const ChebyshevWeights& sweeps,
                             Field<float, D>& to) {
    shape_.wrap(b_);
    const float both = sweeps.weight[0] * sweeps.weight[1];
    for_each(box, [=, own = sweeps.weight[0] + sweeps.weight[1] - both, w = network_.face.read(),
                   inverse = inverse_.read(), b = b_.read(), out = to.view(),
                   unit = shape_.units()](Cell<D> c) {
      out[c] = inverse[c] *
               (own * b[c] + both * pull(w, unit, c, [&](Cell<D> n) { return inverse[n] * b[n]; }));
    });
  }

  void relax(const IndexBox<D>& box, float weight, Field<float, D>& from, Field<float, D>& to) {
    shape_.wrap(from);
    for_each(box, [=, w = network_.face.read(), inverse = inverse_.read(), b = b_.read(),
                   x = from.read(), out = to.view(), unit = shape_.units()](Cell<D> c) {
      out[c] =
          x[c] +
          weight * (inverse[c] * (b[c] + pull(w, unit, c, [&](Cell<D> n) { return x[n]; })) - x[c]);
    });
  }

  void find_residual(const IndexBox<D>& box, Field<float, D>& from, Field<float, D>& to) {
    shape_.wrap(from);
    // As differences, the fluxes inside a block cancel in its sum. A ground of zeros is not read.
    for_each(box,
             [w = network_.face.read(), ground = (network_.grounded ? network_.ground : b_).read(),
              grounded = network_.grounded ? 1.0F : 0.0F, b = b_.read(), x = from.read(),
              out = to.view(), unit = shape_.units()](Cell<D> c) {
               out[c] = b[c] - grounded * ground[c] * x[c] +
                        pull(w, unit, c, [&](Cell<D> n) { return x[n] - x[c]; });
             });
  }

  /// The compiler must see that the step along x is one.
  static Cell<D> step(const Vec<Cell<D>, D>& unit, int axis) {
    return axis == 0 ? Cell<D>{1, {1}} : unit[axis];
  }

  /// The sum over the neighbours of conductance times value.
  template <Kernel<D> Value>
  static float pull(const Vec<View<const float, D>, D>& w, const Vec<Cell<D>, D>& unit, Cell<D> c,
                    const Value& value) {
    return sum_over_axes<D>([&](int a) {
      const Cell<D> high = c + step(unit, a);
      return w[a][c] * value(c - step(unit, a)) + w[a][high] * value(high);
    });
  }

  LevelShape<G> shape_;
  Network<float, D> network_;
  Field<float, D> inverse_;
  Field<float, D> x_;
  Field<float, D> spare_;
  Field<float, D> b_;
};

} // namespace meniscus::detail
