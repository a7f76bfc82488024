#pragma once

// A simulation's state into and out of an HDF5 file. A field is one array over the whole grid and
// its halo, so that any block can load its own cells and halo without knowing the halo's rule.

#include <meniscus/core/reduce.hpp>
#include <meniscus/io/detail/hdf5_file.hpp>
#include <meniscus/io/restartable.hpp>

#include <cmath>
#include <cstring>
#include <map>
#include <string>
#include <vector>

namespace meniscus::detail {

/// The cells of one block's field that go to the file or come from it.
class FieldBox {
public:
  /// With `whole_halo` it has all of the block's halo, and else only what lies beyond the grid.
  FieldBox(const SimulationState& state, const Archive::FieldData& field, int rank, bool whole_halo)
      : field_(field), form_{field.item_size, field.is_floating, {}}, whole_(form_),
        cells_{{}, {}, field.stride} {
    const Vec<int, 3> place = state.blocks.place_of(rank);
    for (int axis = 2; axis >= 0; --axis) {
      const std::vector<int>& cuts = state.cuts[axis];
      const int halo = axis < state.dimension ? field.halo : 0;
      const int first = cuts[place[axis]];
      const int last = cuts[place[axis] + 1];
      cells_.low[axis] = whole_halo || first == 0 ? -halo : 0;
      cells_.high[axis] = last - first + (whole_halo || last == cuts.back() ? halo : 0);
      if (axis < state.dimension) {
        whole_.extents.push_back(cuts.back() + 2 * halo);
        form_.extents.push_back(cells_.extent(axis));
        start_.push_back(first + halo + cells_.low[axis]);
      }
    }
  }

  const ArrayForm& whole() const { return whole_; }
  const ArrayForm& form() const { return form_; }
  const ArraySizes& start() const { return start_; }
  std::size_t bytes() const { return cells_.size() * field_.item_size; }

  /// Between this process's field and the packed box.
  void copy(std::byte* packed, bool into_field) const {
    const std::size_t length = cells_.extent(0) * field_.item_size;
    for (std::ptrdiff_t row = 0; row < cells_.rows(); ++row, packed += length) {
      std::byte* const cells =
          static_cast<std::byte*>(field_.origin) +
          cells_.row_start(row).offset * static_cast<std::ptrdiff_t>(field_.item_size);
      std::memcpy(into_field ? cells : packed, into_field ? packed : cells, length);
    }
  }

private:
  Archive::FieldData field_;
  ArrayForm form_;
  ArrayForm whole_;
  ArraySizes start_;
  IndexBox<3> cells_;
};

/// Lists what a simulation would save. Lists and rows may have any length, which shows as 0.
class Inventory final : public Archive {
public:
  explicit Inventory(const SimulationState& state, int version = checkpoint_version)
      : state_(&state), version_(version) {
    state.keep(*this);
  }

  bool is_loading() const override { return false; }
  int version() const override { return version_; }
  const std::map<std::string, ArrayForm>& forms() const { return forms_; }

  /// This block's share, and the name of a field in which it has a NaN.
  double bytes() const { return bytes_; }
  const std::string& field_with_nan() const { return field_with_nan_; }

private:
  void keep_field(const std::string& name, const FieldData& field) override {
    const FieldBox box(*state_, field, state_->blocks.rank(), false);
    forms_[name] = box.whole();
    bytes_ += static_cast<double>(box.bytes());
    const auto has_nan = [&](const auto* values) {
      return find_cell(IndexBox<3>{{}, field.cells, field.stride},
                       [=](Cell<3> cell) { return std::isnan(values[cell.offset]); });
    };
    if (field.is_floating &&
        (field.item_size == sizeof(float) ? has_nan(static_cast<float*>(field.origin))
                                          : has_nan(static_cast<double*>(field.origin)))) {
      field_with_nan_ = name;
    }
  }

  void keep_numbers(const std::string& name, std::vector<double>& numbers) override {
    forms_[name] = {.extents = {0}};
    bytes_ += state_->blocks.rank() == 0 ? static_cast<double>(numbers.size() * sizeof(double)) : 0;
  }

  void keep_rows(const std::string& name, int width, std::vector<double>& own,
                 const RowTest& /*is_mine*/) override {
    forms_[name] = {.extents = {0, static_cast<hsize_t>(width)}};
    bytes_ += static_cast<double>(own.size() * sizeof(double));
  }

  const SimulationState* state_;
  int version_;
  std::map<std::string, ArrayForm> forms_;
  double bytes_ = 0;
  std::string field_with_nan_;
};

/// Rank 0 has the file, and takes the other blocks one at a time.
class CheckpointWriter final : public Archive {
public:
  CheckpointWriter(const SimulationState& state, Hdf5File* file) : state_(&state), file_(file) {}

  bool is_loading() const override { return false; }

  void keep_numbers(const std::string& name, std::vector<double>& numbers) override {
    if (file_ != nullptr) {
      const ArrayForm form{.extents = {numbers.size()}};
      file_->create(name, form);
      put(name, form, {0}, std::as_bytes(std::span(numbers)));
    }
  }

private:
  void keep_field(const std::string& name, const FieldData& field) override {
    const FieldBox own(*state_, field, state_->blocks.rank(), false);
    packed_.resize(own.bytes());
    own.copy(packed_.data(), false);
    if (sent()) {
      return;
    }
    file_->create(name, own.whole());
    for (int rank = 0; rank < state_->blocks.size(); ++rank) {
      const FieldBox box(*state_, field, rank, false);
      put(name, box.form(), box.start(), received(rank, box.bytes()));
    }
  }

  void keep_rows(const std::string& name, int width, std::vector<double>& own,
                 const RowTest& /*is_mine*/) override {
    const auto columns = static_cast<hsize_t>(width);
    std::vector<hsize_t> counts;
    state_->blocks.gather({own.size() / columns}, counts);
    const auto bytes = std::as_bytes(std::span(own));
    packed_.assign(bytes.begin(), bytes.end());
    if (sent()) {
      return;
    }
    file_->create(
        name, {.extents = {std::accumulate(counts.begin(), counts.end(), hsize_t{0}), columns}});
    hsize_t first = 0;
    for (int rank = 0; rank < state_->blocks.size(); first += counts[rank++]) {
      put(name, {.extents = {counts[rank], columns}}, {first, 0},
          received(rank, counts[rank] * columns * sizeof(double)));
    }
  }

  bool sent() {
    if (file_ == nullptr) {
      const Processes::Outgoing message{0, packed_};
      state_->blocks.trade({&message, 1}, {});
    }
    return file_ == nullptr;
  }

  std::span<const std::byte> received(int rank, std::size_t bytes) {
    if (rank > 0) {
      packed_.resize(bytes);
      const Processes::Incoming message{rank, packed_};
      state_->blocks.trade({}, {&message, 1});
    }
    return packed_;
  }

  void put(const std::string& name, const ArrayForm& form, const ArraySizes& start,
           std::span<const std::byte> values) {
    if (!values.empty()) {
      file_->write(name, form, start, values.data());
    }
  }

  const SimulationState* state_;
  Hdf5File* file_;
  std::vector<std::byte> packed_;
};

/// All ranks have the file, and each writes its own block.
class SharedCheckpointWriter final : public Archive {
public:
  SharedCheckpointWriter(const SimulationState& state, Hdf5File& file)
      : state_(&state), file_(&file) {}

  bool is_loading() const override { return false; }

  void keep_numbers(const std::string& name, std::vector<double>& numbers) override {
    put(name, {.extents = {numbers.size()}},
        {.extents = {state_->blocks.rank() == 0 ? numbers.size() : 0}}, {0}, numbers.data());
  }

private:
  void keep_field(const std::string& name, const FieldData& field) override {
    const FieldBox own(*state_, field, state_->blocks.rank(), false);
    packed_.resize(own.bytes());
    own.copy(packed_.data(), false);
    put(name, own.whole(), own.form(), own.start(), packed_.data());
  }

  void keep_rows(const std::string& name, int width, std::vector<double>& own,
                 const RowTest& /*is_mine*/) override {
    const auto columns = static_cast<hsize_t>(width);
    std::vector<hsize_t> counts;
    state_->blocks.gather({own.size() / columns}, counts);
    const auto rows_before = [&](int rank) {
      return std::accumulate(counts.begin(), counts.begin() + rank, hsize_t{0});
    };
    put(name, {.extents = {rows_before(state_->blocks.size()), columns}},
        {.extents = {own.size() / columns, columns}},
        {own.empty() ? 0 : rows_before(state_->blocks.rank()), 0}, own.data());
  }

  /// HDF5 would wait for ever for a rank that has failed, so the ranks meet before they call it.
  void put(const std::string& name, const ArrayForm& whole, const ArrayForm& own,
           const ArraySizes& start, const void* values) {
    state_->blocks.any(false);
    file_->create(name, whole);
    if (whole.extents[0] > 0) {
      const double nothing = 0;
      file_->write(name, own, start, values != nullptr ? values : &nothing);
    }
  }

  const SimulationState* state_;
  Hdf5File* file_;
  std::vector<std::byte> packed_;
};

/// Each process reads its own block.
class CheckpointReader final : public Archive {
public:
  CheckpointReader(const SimulationState& state, const std::filesystem::path& path, int version)
      : state_(&state), version_(version), file_(path, false), forms_(file_.contents()) {}

  bool is_loading() const override { return true; }
  int version() const override { return version_; }
  const std::map<std::string, ArrayForm>& forms() const { return forms_; }

  /// Fields are cut into that state's blocks from now on.
  void read_for(const SimulationState& state) { state_ = &state; }

  void keep_numbers(const std::string& name, std::vector<double>& numbers) override {
    numbers.resize(forms_.at(name).extents.at(0));
    if (!numbers.empty()) {
      file_.read(name, {.extents = {numbers.size()}}, {0}, numbers.data());
    }
  }

private:
  void keep_field(const std::string& name, const FieldData& field) override {
    const FieldBox box(*state_, field, state_->blocks.rank(), true);
    std::vector<std::byte> packed(box.bytes());
    file_.read(name, box.form(), box.start(), packed.data());
    box.copy(packed.data(), true);
  }

  void keep_rows(const std::string& name, int width, std::vector<double>& own,
                 const RowTest& is_mine) override {
    constexpr hsize_t at_once = 4096;
    const auto columns = static_cast<hsize_t>(width);
    const hsize_t rows = forms_.at(name).extents[0];
    own.clear();
    std::vector<double> chunk(at_once * columns);
    for (hsize_t first = 0; first < rows; first += at_once) {
      const hsize_t count = std::min(at_once, rows - first);
      file_.read(name, {.extents = {count, columns}}, {first, 0}, chunk.data());
      for (hsize_t row = 0; row < count; ++row) {
        if (const std::span<const double> values(&chunk[row * columns], columns); is_mine(values)) {
          own.insert(own.end(), values.begin(), values.end());
        }
      }
    }
  }

  const SimulationState* state_;
  int version_;
  Hdf5File file_;
  std::map<std::string, ArrayForm> forms_;
};

} // namespace meniscus::detail
