#pragma once

// The little of HDF5 that checkpoints need: arrays of numbers, and boxes within them.

#include <meniscus/core/communicator.hpp>
#include <meniscus/io/checkpoint_seal.hpp>

#include <hdf5.h>

#ifdef H5_HAVE_PARALLEL
#include <meniscus/core/detail/mpi_processes.hpp>
#endif

#include <bit>
#include <map>
#include <string>
#include <utility>
#include <vector>

namespace meniscus::detail {

/// Extents or places in an array, the slowest axis first.
using ArraySizes = std::vector<hsize_t>;

struct ArrayForm {
  std::size_t item_size = sizeof(double);
  bool is_floating = true;
  ArraySizes extents;

  bool operator==(const ArrayForm&) const = default;
};

class Hdf5File {
public:
  /// Whether all these processes can write one file together.
  static bool can_be_shared([[maybe_unused]] const Processes* processes) {
#ifdef H5_HAVE_PARALLEL
    return dynamic_cast<const MpiProcesses*>(processes) != nullptr;
#else
    return false;
#endif
  }

  /// All `sharers`, if there are any, open it together, and then make the same calls.
  Hdf5File(std::filesystem::path path, bool writing, const Processes* sharers = nullptr)
      : path_(std::move(path)), transfer_(check(H5Pcreate(H5P_DATASET_XFER))),
        file_(open(writing, sharers)) {}

  void create(const std::string& name, const ArrayForm& form) {
    const Handle links(check(H5Pcreate(H5P_LINK_CREATE)));
    H5Pset_create_intermediate_group(links.id, 1);
    const Handle layout(check(H5Pcreate(H5P_DATASET_CREATE)));
    // Equal states then give equal files.
    H5Pset_obj_track_times(layout.id, false);
    H5Pset_fill_time(layout.id, H5D_FILL_TIME_NEVER);
    const Handle made(
        check(H5Dcreate2(file_.id, name.c_str(), type_of(form), space_of(form.extents).id, links.id,
                         layout.id, H5P_DEFAULT)));
  }

  /// Copies the box of `form.extents` at `start` from or to `values`, where it is packed.
  void write(const std::string& name, const ArrayForm& form, const ArraySizes& start,
             const void* values) {
    const Handle array = array_named(name);
    check(H5Dwrite(array.id, type_of(form), space_of(form.extents).id,
                   box_in(array, form, start).id, transfer_.id, values));
  }

  void read(const std::string& name, const ArrayForm& form, const ArraySizes& start,
            void* values) const {
    const Handle array = array_named(name);
    check(H5Dread(array.id, type_of(form), space_of(form.extents).id, box_in(array, form, start).id,
                  H5P_DEFAULT, values));
  }

  void flush() { check(H5Fflush(file_.id, H5F_SCOPE_LOCAL)); }

  /// Every array of the file, by its path.
  std::map<std::string, ArrayForm> contents() const {
    std::vector<std::string> names;
    check(H5Lvisit(
        file_.id, H5_INDEX_NAME, H5_ITER_INC,
        [](hid_t /*group*/, const char* name, const H5L_info_t* /*link*/, void* list) {
          static_cast<std::vector<std::string>*>(list)->emplace_back(name);
          return 0;
        },
        &names));
    std::map<std::string, ArrayForm> forms;
    for (const std::string& name : names) {
      const Handle object(check(H5Oopen(file_.id, name.c_str(), H5P_DEFAULT)));
      if (H5Iget_type(object.id) == H5I_DATASET) {
        const Handle type(check(H5Dget_type(object.id)));
        const Handle space(check(H5Dget_space(object.id)));
        ArraySizes extents(check(H5Sget_simple_extent_ndims(space.id)));
        H5Sget_simple_extent_dims(space.id, extents.data(), nullptr);
        forms[name] = {H5Tget_size(type.id), H5Tget_class(type.id) == H5T_FLOAT, extents};
      }
    }
    return forms;
  }

private:
  struct Handle {
    explicit Handle(hid_t made) : id(made) {}
    Handle(Handle&& other) noexcept : id(std::exchange(other.id, -1)) {}
    ~Handle() {
      if (id >= 0) {
        H5Idec_ref(id);
      }
    }

    hid_t id;
  };

  template <std::signed_integral Result> Result check(Result result) const {
    if (result < 0) {
      throw OutputError(message("HDF5 has failed on ", path_));
    }
    return result;
  }

  hid_t open(bool writing, [[maybe_unused]] const Processes* sharers) const {
    const Handle access(check(H5Pcreate(H5P_FILE_ACCESS)));
    // Many clusters' file systems have no locks, and a file that is renamed when whole needs none.
#if H5_VERSION_GE(1, 12, 1) || (H5_VERSION_GE(1, 10, 7) && !H5_VERSION_GE(1, 11, 0))
    check(H5Pset_file_locking(access.id, false, true));
#endif
#ifdef H5_HAVE_PARALLEL
    if (const auto* ranks = dynamic_cast<const MpiProcesses*>(sharers)) {
      check(H5Pset_fapl_mpio(access.id, ranks->communicator(), MPI_INFO_NULL));
      check(H5Pset_dxpl_mpio(transfer_.id, H5FD_MPIO_COLLECTIVE));
    }
#endif
    if (!writing) {
      return check(H5Fopen(path_.string().c_str(), H5F_ACC_RDONLY, access.id));
    }
    const Handle creation(check(H5Pcreate(H5P_FILE_CREATE)));
    H5Pset_userblock(creation.id, seal_bytes);
    return check(H5Fcreate(path_.string().c_str(), H5F_ACC_TRUNC, creation.id, access.id));
  }

  static hid_t type_of(const ArrayForm& form) {
    if (form.is_floating) {
      return form.item_size == 4 ? H5T_NATIVE_FLOAT : H5T_NATIVE_DOUBLE;
    }
    const hid_t by_size[] = {H5T_NATIVE_INT8, H5T_NATIVE_INT16, H5T_NATIVE_INT32, H5T_NATIVE_INT64};
    return by_size[std::countr_zero(form.item_size)];
  }

  Handle array_named(const std::string& name) const {
    return Handle(check(H5Dopen2(file_.id, name.c_str(), H5P_DEFAULT)));
  }

  Handle space_of(const ArraySizes& extents) const {
    return Handle(
        check(H5Screate_simple(static_cast<int>(extents.size()), extents.data(), nullptr)));
  }

  Handle box_in(const Handle& array, const ArrayForm& form, const ArraySizes& start) const {
    Handle space(check(H5Dget_space(array.id)));
    check(H5Sselect_hyperslab(space.id, H5S_SELECT_SET, start.data(), nullptr, form.extents.data(),
                              nullptr));
    return space;
  }

  std::filesystem::path path_;
  Handle transfer_;
  Handle file_;
};

} // namespace meniscus::detail
