#pragma once

#include <meniscus/grid/field.hpp>

#include <functional>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace meniscus {

/// The format that this release writes. It reads all up to this one.
inline constexpr int checkpoint_version = 4;

/// Where a simulation's state goes to, or comes from. A part with state has `keep(Archive&)`, which
/// names each piece of it once, for saving and for loading. All blocks make the same calls.
class Archive {
public:
  /// A field's memory, whatever its type. Axes that the grid lacks have one cell and no stride.
  struct FieldData {
    /// Cell 0 of this block, with `halo` layers round the block along each of the grid's axes.
    void* origin;
    std::size_t item_size;
    bool is_floating;
    int halo;
    Vec<int, 3> cells;
    Vec<std::ptrdiff_t, 3> stride;
    /// The axis whose faces carry it, or -1 for cell centres.
    int face_axis = -1;
    /// Whether it is a velocity or another flux per area, whose divergence a remap must keep.
    bool is_flux = false;
  };

  Archive() = default;
  Archive(const Archive&) = delete;
  Archive& operator=(const Archive&) = delete;
  virtual ~Archive() = default;

  virtual bool is_loading() const = 0;

  /// The format of what is being loaded. A part names only the state that this version has, and
  /// works out the rest.
  virtual int version() const { return checkpoint_version; }

  /// Whether the state goes from one grid to another. Fields are then remapped so as to keep their
  /// integrals, and a part works out again what depends on the cells.
  virtual bool changes_grid() const { return false; }

  /// A field of the grid, with its halo.
  template <Number T, int D> void operator()(std::string_view name, Field<T, D>& field) {
    keep_field(path(name), data_of(field, -1, false));
  }

  /// A velocity, or another flux per area.
  template <Number T, int D> void operator()(std::string_view name, StaggeredField<T, D>& field) {
    keep_faces(name, field, true);
  }

  /// Values on faces that are no flux, such as a density.
  template <Number T, int D> void face_values(std::string_view name, StaggeredField<T, D>& field) {
    keep_faces(name, field, false);
  }

  /// Numbers that all blocks hold alike. Integers must be exact as `double`.
  template <Number T> void operator()(std::string_view name, std::vector<T>& values) {
    std::vector<double> numbers(values.begin(), values.end());
    keep_numbers(path(name), numbers);
    values.assign(numbers.begin(), numbers.end());
  }

  template <Number T> void operator()(std::string_view name, T& value) {
    std::vector<double> numbers{static_cast<double>(value)};
    keep_numbers(path(name), numbers);
    value = static_cast<T>(numbers.at(0));
  }

  void operator()(std::string_view name, std::optional<double>& value) {
    std::vector<double> numbers(value ? 1 : 0, value.value_or(0));
    keep_numbers(path(name), numbers);
    value = numbers.empty() ? std::nullopt : std::optional(numbers.front());
  }

  /// One member of each record of a list that all blocks hold alike.
  template <std::default_initializable Record, Number T, std::destructible Base>
  void operator()(std::string_view name, std::vector<Record>& records, T Base::* member) {
    std::vector<double> numbers(records.size());
    for (std::size_t item = 0; item < records.size(); ++item) {
      numbers[item] = static_cast<double>(records[item].*member);
    }
    keep_numbers(path(name), numbers);
    records.resize(numbers.size());
    for (std::size_t item = 0; item < records.size(); ++item) {
      records[item].*member = static_cast<T>(numbers[item]);
    }
  }

  using RowTest = std::function<bool(std::span<const double>)>;

  /// Rows of `width` numbers that are spread over the blocks. They are saved block after block,
  /// and each block loads, in that order, those that pass `is_mine`.
  void rows(std::string_view name, int width, std::vector<double>& own, const RowTest& is_mine) {
    keep_rows(path(name), width, own, is_mine);
  }

  /// The state of a part, under that name. A part without `keep` has none.
  template <std::destructible Part> void part(std::string_view name, Part& part) {
    if constexpr (requires { part.keep(*this); }) {
      const std::size_t length = folder_.size();
      folder_ = path(name) + '/';
      part.keep(*this);
      folder_.resize(length);
    }
  }

protected:
  /// Names are paths such as "interface/fraction".
  virtual void keep_field(const std::string& name, const FieldData& field) = 0;
  virtual void keep_numbers(const std::string& name, std::vector<double>& numbers) = 0;
  virtual void keep_rows(const std::string& name, int width, std::vector<double>& own,
                         const RowTest& is_mine) = 0;

private:
  template <Number T, int D> static FieldData data_of(Field<T, D>& field, int axis, bool is_flux) {
    const Layout<D>& layout = field.layout();
    return {&field[Cell<D>{}],
            sizeof(T),
            std::floating_point<T>,
            layout.halo(),
            per_axis<3>([&](int a) { return a < D ? layout.cells()[a] : 1; }),
            per_axis<3>([&](int a) { return a < D ? layout.stride()[a] : 0; }),
            axis,
            is_flux};
  }

  template <Number T, int D>
  void keep_faces(std::string_view name, StaggeredField<T, D>& field, bool is_flux) {
    for (int axis = 0; axis < D; ++axis) {
      keep_field(path(name) + '_' + detail::axis_name(axis), data_of(field[axis], axis, is_flux));
    }
  }

  std::string path(std::string_view name) const { return folder_ + std::string(name); }

  std::string folder_;
};

} // namespace meniscus
