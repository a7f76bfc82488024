#pragma once

// A small level costs more in messages than in work. So every process gathers all of it, goes on
// alone, and keeps its own block of the answer.

#include <meniscus/poisson/multigrid/smoother.hpp>

#include <vector>

namespace meniscus::detail {

template <GridPolicy G> class Agglomeration {
  static constexpr int D = G::dimension;

public:
  [[gnu::noinline]] void gather_network(Smoother<G>& part, Smoother<G>& whole) {
    const Network<float, D>& from = part.network();
    Network<float, D>& to = whole.network();
    for (int axis = 0; axis < D; ++axis) {
      gather(part.shape(), axis, from.face[axis], to.face[axis]);
    }
    to.drop_ground();
    if (const Field<float, D>* ground = from.ground()) {
      gather(part.shape(), -1, *ground, to.open_ground());
    }
    to.floating = from.floating;
  }

  void gather_rhs(Smoother<G>& part, Smoother<G>& whole) {
    gather(part.shape(), -1, part.rhs(), whole.rhs());
  }

  [[gnu::noinline]] static void keep_block(Smoother<G>& whole, Smoother<G>& part) {
    const IndexBox<D> own =
        part.shape().block_of(part.shape().communicator().rank(), whole.shape().layout());
    for_each_in_order(part.shape().interior(), [&](Cell<D> c) {
      part.solution()[c] = whole.solution()[own.cell(own.low + c.index)];
    });
  }

private:
  /// The values are in the cells, or on the faces normal to `axis`.
  [[gnu::noinline]] void gather(const LevelShape<G>& shape, int axis, const Field<float, D>& part,
                                Field<float, D>& whole) {
    const auto extended = [=](const IndexBox<D>& box) {
      return axis < 0 ? box : box.sliced(axis, box.low[axis], box.high[axis] + 1);
    };
    own_.clear();
    for_each_in_order(extended(shape.interior()), [&](Cell<D> c) { own_.push_back(part[c]); });
    shape.communicator().gather(own_, all_);
    const float* value = all_.data();
    for (int rank = 0; rank < shape.communicator().size(); ++rank) {
      for_each_in_order(extended(shape.block_of(rank, whole.layout())),
                        [&](Cell<D> c) { whole[c] = *value++; });
    }
  }

  std::vector<float> own_;
  std::vector<float> all_;
};

} // namespace meniscus::detail
