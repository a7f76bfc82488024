#pragma once

// hypre's structured PFMG and PCG on a network, in the settings that are fastest for bubbles.

#include <meniscus/core/detail/start_mpi.hpp>
#include <meniscus/poisson/system/network.hpp>

#include <HYPRE_struct_ls.h>
#include <mpi.h>

#include <cstdlib>
#include <memory>
#include <type_traits>
#include <vector>

namespace meniscus::detail {

/// A program that has started MPI itself also ends hypre itself.
inline void start_hypre() {
  const bool owns_mpi = start_mpi();
  [[maybe_unused]] static const bool once = [&] {
#if HYPRE_RELEASE_NUMBER >= 22900
    HYPRE_Initialize();
#else
    HYPRE_Init();
#endif
    return owns_mpi && std::atexit([] { HYPRE_Finalize(); }) == 0;
  }();
}

template <GridPolicy G> class HypreCycle {
  static constexpr int D = G::dimension;
  /// hypre's structured solvers start at two dimensions.
  static constexpr int axes = D < 2 ? 2 : D;

  template <std::default_initializable Handle>
  using Owned = std::unique_ptr<std::remove_pointer_t<Handle>, HYPRE_Int (*)(Handle)>;

public:
  using Precision = double;

  explicit HypreCycle(const G& grid)
      : shape_(grid), network_(grid.layout()), rhs_(grid), solution_(grid), values_(shape_.size()) {
    require_one_block(grid, "hypre");
    start_hypre();
    HYPRE_Int period[3]{};
    for (int axis = 0; axis < D; ++axis) {
      high_[axis] = shape_.cells(axis) - 1;
      period[axis] = grid.periodic(axis) && high_[axis] > 0 ? shape_.cells(axis) : 0;
    }
    box_ = make(HYPRE_StructGridDestroy, HYPRE_StructGridCreate, MPI_COMM_SELF, axes);
    HYPRE_StructGridSetExtents(box_.get(), low_, high_);
    HYPRE_StructGridSetPeriodic(box_.get(), period);
    HYPRE_StructGridAssemble(box_.get());
    stencil_ = make(HYPRE_StructStencilDestroy, HYPRE_StructStencilCreate, axes, axes + 1);
    for (int entry = 0; entry <= axes; ++entry) {
      HYPRE_Int step[] = {entry == 1 ? -1 : 0, entry == 2 ? -1 : 0, entry == 3 ? -1 : 0};
      HYPRE_StructStencilSetElement(stencil_.get(), entry, step);
    }
    matrix_ = make(HYPRE_StructMatrixDestroy, HYPRE_StructMatrixCreate, MPI_COMM_SELF, box_.get(),
                   stencil_.get());
    HYPRE_StructMatrixSetSymmetric(matrix_.get(), 1);
    HYPRE_StructMatrixInitialize(matrix_.get());
    for (Owned<HYPRE_StructVector>* vector : {&b_, &x_}) {
      *vector =
          make(HYPRE_StructVectorDestroy, HYPRE_StructVectorCreate, MPI_COMM_SELF, box_.get());
      HYPRE_StructVectorInitialize(vector->get());
      HYPRE_StructVectorAssemble(vector->get());
    }
  }

  Network<double, D>& network() { return network_; }
  Field<double, D>& rhs() { return rhs_; }
  bool is_symmetric() const { return true; }
  bool strengthen() { return false; }

  void prepare(const EllipticOperator<G>& /*matrix*/) {
    set_entries();
    pcg_ = make(HYPRE_StructPCGDestroy, HYPRE_StructPCGCreate, MPI_COMM_SELF);
    pfmg_ = make(HYPRE_StructPFMGDestroy, HYPRE_StructPFMGCreate, MPI_COMM_SELF);
    HYPRE_StructPFMGSetMaxIter(pfmg_.get(), 1);
    HYPRE_StructPFMGSetTol(pfmg_.get(), 0);
    HYPRE_StructPFMGSetZeroGuess(pfmg_.get());
    HYPRE_StructPFMGSetRelaxType(pfmg_.get(), 1);
    HYPRE_StructPFMGSetRAPType(pfmg_.get(), 0);
    HYPRE_StructPFMGSetNumPreRelax(pfmg_.get(), 1);
    HYPRE_StructPFMGSetNumPostRelax(pfmg_.get(), 1);
    HYPRE_StructPFMGSetSkipRelax(pfmg_.get(), 1);
    HYPRE_StructPFMGSetMaxLevels(pfmg_.get(), levels());
    HYPRE_StructPCGSetTwoNorm(pcg_.get(), 1);
    HYPRE_StructPCGSetPrecond(pcg_.get(), HYPRE_StructPFMGSolve, HYPRE_StructPFMGSetup,
                              pfmg_.get());
    HYPRE_StructPCGSetup(pcg_.get(), matrix_.get(), b_.get(), x_.get());
  }

  /// One cycle of PFMG.
  Field<double, D>& run() {
    load(rhs_);
    HYPRE_StructPFMGSolve(pfmg_.get(), matrix_.get(), b_.get(), x_.get());
    unload(1, solution_);
    return solution_;
  }

  /// Runs hypre's own PCG, multiplies its answer by `scale`, and returns its iterations.
  int solve(const CellField<G>& b, double tolerance, int iterations, double scale,
            CellField<G>& x) {
    load(b);
    HYPRE_StructPCGSetTol(pcg_.get(), tolerance);
    HYPRE_StructPCGSetMaxIter(pcg_.get(), iterations);
    HYPRE_StructPCGSolve(pcg_.get(), matrix_.get(), b_.get(), x_.get());
    unload(scale, x);
    HYPRE_Int done = 0;
    HYPRE_StructPCGGetNumIterations(pcg_.get(), &done);
    return done;
  }

private:
  template <std::default_initializable Handle, std::copyable... Arguments>
  static Owned<Handle> make(HYPRE_Int (*destroy)(Handle),
                            std::invocable<Arguments..., Handle*> auto create,
                            Arguments... arguments) {
    Handle handle = nullptr;
    create(arguments..., &handle);
    return {handle, destroy};
  }

  template <std::invocable<Cell<D>> Value> double* listed(const Value& value) {
    double* out = values_.data();
    for_each_in_order(shape_.interior(), [&](Cell<D> c) { *out++ = value(c); });
    return values_.data();
  }

  template <std::floating_point P> void load(const Field<P, D>& b) {
    HYPRE_StructVectorSetBoxValues(b_.get(), low_, high_, listed([&](Cell<D> c) { return b[c]; }));
    HYPRE_StructVectorSetConstantValues(x_.get(), 0);
  }

  template <std::floating_point P> void unload(double scale, Field<P, D>& x) {
    // The true residual judges the answer, whatever hypre made of it.
    HYPRE_ClearAllErrors();
    HYPRE_StructVectorGetBoxValues(x_.get(), low_, high_, values_.data());
    const double* value = values_.data();
    for_each_in_order(shape_.interior(),
                      [&](Cell<D> c) { x[c] = static_cast<P>(scale * *value++); });
  }

  void set_entries() {
    const auto w = network_.face.read();
    for (HYPRE_Int entry = 0; entry <= D; ++entry) {
      const int axis = entry - 1;
      double* values = entry == 0 ? listed([&, unit = shape_.units()](Cell<D> c) {
        const double diagonal = network_.ground(c) + sum_over_axes<D>([&](int a) {
                                  return w[a][c] + w[a][c + unit[a]];
                                });
        // PFMG divides by it, and a solid cell's is zero.
        return diagonal > 0 ? diagonal : 1;
      })
                                  : listed([&, wraps = shape_.periodic(axis)](Cell<D> c) {
                                      return wraps || c.index[axis] > 0 ? -w[axis][c] : 0;
                                    });
      HYPRE_StructMatrixSetBoxValues(matrix_.get(), low_, high_, 1, &entry, values);
    }
    HYPRE_StructMatrixAssemble(matrix_.get());
  }

  /// One fewer than it takes to reach a single cell, whose singular equation PFMG would divide by.
  int levels() const {
    int count = 0;
    for (int axis = 0; axis < D; ++axis) {
      for (int cells = shape_.cells(axis); cells > 1; cells /= 2) {
        ++count;
      }
    }
    return greater(count, 1);
  }

  LevelShape<G> shape_;
  Network<double, D> network_;
  Field<double, D> rhs_;
  Field<double, D> solution_;
  std::vector<double> values_;
  HYPRE_Int low_[3]{};
  HYPRE_Int high_[3]{};
  Owned<HYPRE_StructGrid> box_{nullptr, nullptr};
  Owned<HYPRE_StructStencil> stencil_{nullptr, nullptr};
  Owned<HYPRE_StructMatrix> matrix_{nullptr, nullptr};
  Owned<HYPRE_StructVector> b_{nullptr, nullptr};
  Owned<HYPRE_StructVector> x_{nullptr, nullptr};
  Owned<HYPRE_StructSolver> pfmg_{nullptr, nullptr};
  Owned<HYPRE_StructSolver> pcg_{nullptr, nullptr};
};

} // namespace meniscus::detail
