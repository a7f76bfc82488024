#pragma once

#include <meniscus/core/detail/memory.hpp>
#include <meniscus/core/view.hpp>
#include <meniscus/core/xtensor.hpp>
#include <meniscus/grid/grid.hpp>

#include <xsimd/xsimd.hpp>

#include <algorithm>
#include <array>
#include <cstddef>

namespace meniscus {

/// One value per cell, or per low face of each cell, with a halo. Kernels use `view()` and
/// `read()`; users' xtensor expressions use `array()`.
template <Number T, int D> class Field {
public:
  [[gnu::noinline]] explicit Field(const Layout<D>& layout, T value = T{})
      : layout_(layout), storage_({affordable_size(layout)}, value) {}

  explicit Field(const Block auto& block, T value = T{}) : Field(block.layout(), value) {}

  // Out of line: each of the many owners would otherwise inline them, on every way out.
  [[gnu::noinline]] Field(const Field&) = default;
  [[gnu::noinline]] Field(Field&&) noexcept = default;
  [[gnu::noinline]] Field& operator=(const Field&) = default;
  [[gnu::noinline]] Field& operator=(Field&&) noexcept = default;
  [[gnu::noinline]] ~Field() = default;

  const Layout<D>& layout() const { return layout_; }

  View<T, D> view() { return {storage_.data() + layout_.origin(), bounds()}; }
  View<const T, D> read() const { return {storage_.data() + layout_.origin(), bounds()}; }

  T& operator[](Cell<D> cell) { return view()[cell]; }
  const T& operator[](Cell<D> cell) const { return read()[cell]; }

  /// The interior as an xtensor expression indexed `(i, j, k)`, which shares the field's memory.
  auto array() { return window(storage_, layout_.interior()); }
  auto array() const { return window(storage_, layout_.interior()); }

  /// The same for any box, such as `layout().faces(axis)`.
  auto array(const IndexBox<D>& box) { return window(storage_, box); }
  auto array(const IndexBox<D>& box) const { return window(storage_, box); }

  /// Sets every value, the halo too.
  [[gnu::noinline]] void fill(T value) { std::fill_n(storage_.data(), storage_.size(), value); }

private:
  using Storage = xt::xtensor_container<xt::uvector<T, xsimd::aligned_allocator<T, 64>>, 1>;

  static std::size_t affordable_size(const Layout<D>& layout) {
    const auto size = static_cast<std::size_t>(layout.storage_size());
    // Asking the system costs as much as filling a megabyte.
    if (size * sizeof(T) > 1 << 24) {
      detail::require_memory("one more field of the grid", static_cast<double>(size * sizeof(T)));
    }
    return size;
  }

  IndexBox<D> bounds() const { return layout_.interior().grown(layout_.halo()); }

  auto window(std::convertible_to<Storage> auto& storage, const IndexBox<D>& box) const {
    std::array<std::size_t, D> shape{};
    std::array<std::ptrdiff_t, D> strides{};
    for (int axis = 0; axis < D; ++axis) {
      shape[axis] = static_cast<std::size_t>(box.extent(axis));
      // xtensor broadcasts an axis of one entry by a stride of zero.
      strides[axis] = shape[axis] == 1 ? 0 : box.stride[axis];
    }
    const auto first = static_cast<std::size_t>(layout_.origin() + box.cell(box.low).offset);
    return xt::strided_view(storage, std::move(shape), std::move(strides), first,
                            xt::layout_type::dynamic);
  }

  Layout<D> layout_;
  Storage storage_;
};

/// A field on the faces normal to each axis. Entry `cell` of a component is on the cell's low face.
template <Number T, int D> class StaggeredField {
public:
  explicit StaggeredField(const Layout<D>& layout, T value = T{})
      : components_(per_axis<D>([&](int) { return Field<T, D>(layout, value); })) {}

  explicit StaggeredField(const Block auto& block, T value = T{})
      : StaggeredField(block.layout(), value) {}

  Field<T, D>& operator[](int axis) { return components_[axis]; }
  const Field<T, D>& operator[](int axis) const { return components_[axis]; }

  Vec<View<T, D>, D> view() {
    return per_axis<D>([&](int axis) { return components_[axis].view(); });
  }

  Vec<View<const T, D>, D> read() const {
    return per_axis<D>([&](int axis) { return components_[axis].read(); });
  }

  void fill(T value) {
    for (Field<T, D>& component : components_) {
      component.fill(value);
    }
  }

private:
  Vec<Field<T, D>, D> components_;
};

template <GridPolicy G> using CellField = Field<typename G::Scalar, G::dimension>;
template <GridPolicy G> using FaceField = StaggeredField<typename G::Scalar, G::dimension>;

} // namespace meniscus
