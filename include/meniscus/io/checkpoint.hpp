#pragma once

// Opt-in: link meniscus::hdf5 or meniscus::parallel_hdf5. docs/formats.md describes the file.

#include <meniscus/io/detail/checkpoint_archives.hpp>

#include <filesystem>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace meniscus {
namespace detail {

/// Runs the action on rank 0. If it throws that kind of error, all ranks do, and can go on after.
template <std::derived_from<std::exception> Error, std::invocable Action>
void on_first_rank(const Communicator& blocks, const Action& action) {
  std::vector<char> own;
  try {
    if (blocks.rank() == 0) {
      action();
    }
  } catch (const Error& error) {
    own.assign(error.what(), error.what() + std::strlen(error.what()));
  }
  std::vector<char> cause;
  blocks.gather(own, cause);
  if (!cause.empty()) {
    throw Error(std::string(cause.begin(), cause.end()));
  }
}

inline void write_draft(const std::filesystem::path& draft, const SimulationState& state,
                        std::string_view label) {
  const bool is_first = state.blocks.rank() == 0;
  std::optional<Hdf5File> file;
  const auto write_by = [&](auto&& writer) {
    for (auto [name, values] : state.grid_facts) {
      writer.keep_numbers("grid/" + name, values);
    }
    state.keep(writer);
  };
  try {
    if (const Processes* ranks = state.blocks.processes(); Hdf5File::can_be_shared(ranks)) {
      write_by(SharedCheckpointWriter(state, file.emplace(draft, true, ranks)));
    } else {
      write_by(CheckpointWriter(state, is_first ? &file.emplace(draft, true) : nullptr));
    }
    // All are still there, before they call HDF5 together again.
    state.blocks.any(false);
    if (file) {
      file->create("label", {1, false, {label.size() + 1}});
      file->write("label", {1, false, {is_first ? label.size() + 1 : 0}}, {0},
                  std::string(label).c_str());
      file->flush();
    }
    // The seal must cover what every rank has written.
    file.reset();
    state.blocks.any(false);
  } catch (const std::exception& error) {
    // The others must hear of it first, since they close a shared file together with this rank.
    state.blocks.fail(error.what());
    throw;
  }
}

inline void save_state(const std::filesystem::path& path, const SimulationState& state,
                       std::string_view label) {
  const Communicator& blocks = state.blocks;
  const Inventory inventory(state);
  if (blocks.any(!inventory.field_with_nan().empty())) {
    throw SimulationError(
        message("the field ",
                inventory.field_with_nan().empty() ? "of another rank" : inventory.field_with_nan(),
                " holds a NaN, so the checkpoint ", path, " stays as it was"));
  }
  double bytes[] = {inventory.bytes()};
  blocks.sum(bytes);
  for (const auto& [name, values] : state.grid_facts) {
    bytes[0] += static_cast<double>(values.size() * sizeof(double));
  }
  const std::filesystem::path draft = std::filesystem::path(path) += ".part";
  try {
    constexpr double metadata_bytes = 1 << 18;
    on_first_rank<OutputError>(blocks, [&] { require_room_for(draft, bytes[0] + metadata_bytes); });
    write_draft(draft, state, label);
    on_first_rank<OutputError>(blocks, [&] { seal_and_rename(draft, path); });
  } catch (...) {
    std::error_code ignored;
    std::filesystem::remove(blocks.rank() == 0 ? draft : "", ignored);
    throw;
  }
}

inline void require_same_grid(const std::filesystem::path& path, const SimulationState& state,
                              CheckpointReader& reader) {
  const auto brief = [](const std::vector<double>& values) {
    std::string text;
    for (std::size_t item = 0; item < values.size(); ++item) {
      if (values.size() <= 6 || item < 2 || item + 1 == values.size()) {
        text += message(item == 0 ? "" : (values.size() > 6 && item > 1 ? " ... " : ", "),
                        values[item]);
      }
    }
    return '(' + text + ')';
  };
  for (const auto& [name, own] : state.grid_facts) {
    std::vector<double> saved;
    reader.keep_numbers("grid/" + name, saved);
    // Another compiler may round the faces otherwise.
    const double slack =
        name.starts_with("faces") ? 1e-12 * (std::abs(own.front()) + std::abs(own.back())) : 0;
    if (!std::ranges::equal(saved, own,
                            [=](double a, double b) { return std::abs(a - b) <= slack; })) {
      refuse_checkpoint(path, message("does not match this grid: its ", name, " are ", brief(saved),
                                      ", not ", brief(own)));
    }
  }
}

inline void require_same_parts(const std::filesystem::path& path, const SimulationState& state,
                               std::map<std::string, ArrayForm> saved, int version) {
  const auto refuse = [&](std::string_view what, const std::string& name) {
    refuse_checkpoint(path, message("does not match this solver: ", what, name,
                                    "; the interface, the pressure model, the precision and the "
                                    "use of heat must be the same"));
  };
  const Inventory inventory(state, version);
  for (const auto& [name, own] : inventory.forms()) {
    if (!saved.contains(name)) {
      refuse("it lacks ", name);
    }
    ArrayForm form = saved.extract(name).mapped();
    if (own.extents[0] == 0 && !form.extents.empty()) {
      form.extents[0] = 0;
    }
    if (form != own) {
      refuse("it has another type or size for ", name);
    }
  }
  for (const auto& [name, form] : saved) {
    if (name != "label" && !name.starts_with("grid/")) {
      refuse("it also holds ", name);
    }
  }
}

inline void load_state(const std::filesystem::path& path, const SimulationState& state,
                       std::string_view label) {
  double version[] = {0};
  on_first_rank<InvalidInput>(state.blocks, [&] { version[0] = verify_seal(path); });
  state.blocks.maximum(version);
  CheckpointReader reader(state, path, static_cast<int>(version[0]));
  std::vector<double> letters;
  reader.keep_numbers("label", letters);
  if (const std::string saved(letters.begin(), letters.end() - 1); saved != label) {
    refuse_checkpoint(
        path, message("does not match this case: it is of \"", saved, "\", not of \"", label, '"'));
  }
  const auto load = [&](const SimulationState& target) {
    reader.read_for(target);
    require_same_grid(path, target, reader);
    require_same_parts(path, target, reader.forms(), reader.version());
    target.keep(reader);
  };
  if (state.on_saved_grid && reader.forms().contains("adaptation/lattice")) {
    state.on_saved_grid(reader, load);
  } else {
    load(state);
  }
}

} // namespace detail

/// Writes all of the simulation's state. The file is replaced only by a whole new one.
template <Restartable S>
void save_checkpoint(const std::filesystem::path& path, S& simulation,
                     std::string_view label = "") {
  detail::save_state(path, detail::SimulationState(simulation), label);
}

/// Gives the saved state to a simulation that is set up as the saved one was, on any number of
/// processes. A file that is damaged, or has another label, grid or solver, changes nothing.
template <Restartable S>
void load_checkpoint(const std::filesystem::path& path, S& simulation,
                     std::string_view label = "") {
  detail::load_state(path, detail::SimulationState(simulation), label);
}

/// Saves a checkpoint on a schedule and at the end of the run.
class Checkpoints : public detail::Saver {
public:
  Checkpoints(std::filesystem::path path, Schedule schedule, std::string label = "")
      : Saver(std::move(schedule), [path = std::move(path), label = std::move(label)](
                                       const detail::SimulationState& state) {
          detail::save_state(path, state, label);
        }) {}
};

} // namespace meniscus
