#pragma once

// One level of the fast cycle: its fields, and weighted Jacobi sweeps on them.

#include <meniscus/core/detail/thread_count.hpp>
#include <meniscus/poisson/system/network.hpp>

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
  [[gnu::cold]] explicit Smoother(const LevelShape<G>& shape)
      : shape_(shape), network_(shape_.layout()), x_(shape_), spare_(shape_), b_(shape_) {}

  const LevelShape<G>& shape() const { return shape_; }
  Network<float, D>& network() { return network_; }
  Field<float, D>& rhs() { return b_; }
  Field<float, D>& solution() { return x_; }

  /// After `prepare` it holds the sum of each cell's links, and after a sweep nothing of use.
  Field<float, D>& spare() { return spare_; }

  /// Takes a new network. Returns a bound on the factor by which a plain sweep shrinks the error.
  double prepare() {
    return maximum(shape_, shape_.interior(), [row = rows(), total = spare_.view()](Cell<D> c) {
      const float links = row.links(c);
      const float share = links * row.inverse(c);
      total[c] = links;
      return share;
    });
  }

  /// Whether many links inside the next level's blocks are weak for the cells on both sides.
  [[gnu::noinline]] bool blocks_join_bubbles() const {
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
  /// The matrix, as kernels see it. A division costs less than reading a stored inverse.
  struct Rows {
    Vec<View<const float, D>, D> w;
    /// Without a ground it is a field that is read anyway, and counts for nothing.
    View<const float, D> to_ground;
    float grounded;
    Vec<Cell<D>, D> unit;

    /// The compiler must see that the step along x is one.
    Cell<D> step(int axis) const { return axis == 0 ? Cell<D>{1, {1}} : unit[axis]; }

    /// The sum over the neighbours of conductance times value.
    template <Kernel<D> Value> float pull(Cell<D> c, const Value& value) const {
      return sum_over_axes<D>([&](int a) {
        return w[a][c] * value(c - step(a)) + w[a][c + step(a)] * value(c + step(a));
      });
    }

    float ground(Cell<D> c) const { return grounded * to_ground[c]; }
    float links(Cell<D> c) const {
      return sum_over_axes<D>([&](int a) { return w[a][c] + w[a][c + step(a)]; });
    }

    /// It is zero in a solid cell, which has no links.
    float inverse(Cell<D> c) const {
      const float entry = links(c) + ground(c);
      return (entry > 0 ? 1.0F : 0.0F) / greater(entry, std::numeric_limits<float>::min());
    }
  };

  /// The sweeps of one call, and after them perhaps one more pass, for the residual.
  struct Passes {
    const ChebyshevWeights* sweeps;
    bool from_zero;
    int count;
  };

  /// A slab takes 64 kB of each field, so the at most seven fields of a pass fit a cache of 512 kB.
  static constexpr int slab_cells = 16384;

  Rows rows() const {
    const Field<float, D>* ground = network_.ground();
    return {network_.face.read(), (ground != nullptr ? *ground : network_.face[0]).read(),
            ground != nullptr ? 1.0F : 0.0F, shape_.units()};
  }

  /// On a large level each thread takes a pile of layers, and the passes go up it together, slab by
  /// slab and each one layer behind the one before, so that all but the first find their fields in
  /// the cache. Pass k leaves out the k layers at each end of a pile, which need its neighbours.
  [[gnu::cold]] Field<float, D>& run(const ChebyshevWeights& sweeps, bool from_zero,
                                     bool for_residual) {
    const Passes passes{&sweeps, from_zero, sweeps.count + (for_residual ? 1 : 0)};
    const int layers = shape_.cells(D - 1);
    const int chunks = count_chunks(passes.count);
    const auto edge = [=](std::ptrdiff_t chunk) {
      return static_cast<int>(layers * chunk / chunks);
    };
    for (int k = 0; k < passes.count; ++k) {
      if (k > 0 || !from_zero) {
        shape_.wrap(source(k), shape_.interior(), D - 1);
      }
      if (chunks == 0) {
        pass(passes, k, 0, layers);
        continue;
      }
      share(chunks, shape_.size(), [&](std::ptrdiff_t chunk, std::ptrdiff_t end) {
        for (; chunk < end; ++chunk) {
          pass_chunk(passes, k, edge(chunk), edge(chunk + 1));
        }
      });
    }
    if (sweeps.count % 2 == 1) {
      std::swap(x_, spare_);
    }
    return spare_;
  }

  /// None if the level is small or thin, or if each layer has a halo in another block.
  int count_chunks(int passes) const {
    const Vec<int, 3>& blocks = shape_.communicator().blocks();
    if (D == 1 || shape_.size() <= 4 * slab_cells || shape_.communicator().size() > blocks[D - 1]) {
      return 0;
    }
    return shape_.cells(D - 1) >= 2 * passes * thread_count() ? thread_count() : 0;
  }

  /// Stage 0 takes all passes through the chunk, and each later one finishes that pass at the ends.
  [[gnu::noinline]] void pass_chunk(const Passes& passes, int stage, int low, int high) {
    if (stage > 0) {
      pass(passes, stage, low, low + stage);
      pass(passes, stage, high - stage, high);
      return;
    }
    const int slab = greater(slab_cells / (shape_.size() / shape_.cells(D - 1)), 1);
    for (int back = low; back < high; back += slab) {
      for (int k = 0; k < passes.count; ++k) {
        pass(passes, k, greater(back - k, low + k), lesser(back + slab, high) - k);
      }
    }
  }

  Field<float, D>& source(int pass) { return pass % 2 == 0 ? x_ : spare_; }

  /// Pass k on the layers from `low` up to `high`.
  [[gnu::noinline]] void pass(const Passes& passes, int k, int low, int high) {
    const IndexBox<D> box = shape_.interior().sliced(D - 1, low, high);
    const Rows row = rows();
    const auto b = b_.read();
    const auto x = source(k).read();
    const auto out = source(k + 1).view();
    const float weight = k < passes.sweeps->count ? passes.sweeps->weight[k] : 0;
    if (k == 0 && passes.from_zero) {
      for_each_repeatable(box, [=](Cell<D> c) { out[c] = weight * row.inverse(c) * b[c]; });
      return;
    }
    for (int axis = 0; axis + 1 < D; ++axis) {
      shape_.wrap(source(k), box, axis);
    }
    if (k < passes.sweeps->count) {
      for_each_repeatable(box, [=](Cell<D> c) {
        out[c] = x[c] +
                 weight * (row.inverse(c) * (b[c] + row.pull(c, [&](Cell<D> n) { return x[n]; })) -
                           x[c]);
      });
    } else {
      // As differences, the fluxes inside a block cancel in its sum.
      for_each_repeatable(box, [=](Cell<D> c) {
        out[c] = b[c] - row.ground(c) * x[c] + row.pull(c, [&](Cell<D> n) { return x[n] - x[c]; });
      });
    }
  }

  LevelShape<G> shape_;
  Network<float, D> network_;
  Field<float, D> x_;
  Field<float, D> spare_;
  Field<float, D> b_;
};

} // namespace meniscus::detail
