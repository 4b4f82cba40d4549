#include "host/store/hdf5.hpp"

#include <hdf5.h>
#include <hdf5_hl.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <mutex>
#include <span>
#include <string>
#include <system_error>
#include <utility>
#include <vector>

namespace episweep::hdf5 {
namespace {

/// The innermost entry of the library's error stack is the one that names the cause.
template <class Result>
Result checked(Result result, const std::string& object) {
  if (result >= 0) {
    return result;
  }
  std::string cause = "an unexpected layout";
  const auto first = [](unsigned, const H5E_error2_t* error, void* found) -> herr_t {
    *static_cast<std::string*>(found) = error->desc != nullptr ? error->desc : "";
    return 1;
  };
  H5Ewalk2(H5E_DEFAULT, H5E_WALK_UPWARD, first, &cause);
  // With HDF5_USE_FILE_LOCKING set, the library takes locks whatever it is asked. The file is
  // sound.
  if (cause.find("unable to lock") != std::string::npos ||
      cause.find("file lock") != std::string::npos) {
    throw EnvironmentError("'" + object +
                           "' is in use, or its disk has no locks; close it in the other program, "
                           "or unset HDF5_USE_FILE_LOCKING");
  }
  for (const int code : {ENOSPC, EDQUOT, EFBIG}) {
    if (cause.find("errno = " + std::to_string(code) + ",") != std::string::npos) {
      throw EnvironmentError("cannot write the file: " + std::generic_category().message(code) +
                             "; make room for it, or write elsewhere");
    }
  }
  throw Error("HDF5 failed on '" + object + "': " + cause);
}

/// Any other identifier.
class Id {
 public:
  Id(hid_t id, const std::string& object) : id_(checked(id, object)) {}
  Id(const Id&) = delete;
  Id& operator=(const Id&) = delete;
  ~Id() { H5Idec_ref(id_); }
  operator hid_t() const { return id_; }

 private:
  hid_t id_;
};

std::unique_lock<std::recursive_mutex> enter_library() {
  static std::recursive_mutex library;
  std::unique_lock turn(library);
  // After a failed close, the library's own clean-up at exit would crash.
  static const bool started = (H5dont_atexit(), H5open() >= 0);
  checked(started ? H5Eset_auto2(H5E_DEFAULT, nullptr, nullptr) : -1, "the library");
  return turn;
}

hid_t new_type(Type type) {
  switch (type) {
    case Type::uint8:
      return H5Tcopy(H5T_NATIVE_UINT8);
    case Type::uint64:
      return H5Tcopy(H5T_NATIVE_UINT64);
    case Type::int64:
      return H5Tcopy(H5T_NATIVE_INT64);
    case Type::float32:
      return H5Tcopy(H5T_NATIVE_FLOAT);
    case Type::float64:
      return H5Tcopy(H5T_NATIVE_DOUBLE);
    case Type::text:
      break;
  }
  const hid_t text = H5Tcopy(H5T_C_S1);
  H5Tset_size(text, H5T_VARIABLE);
  H5Tset_cset(text, H5T_CSET_UTF8);
  return text;
}

hid_t new_space(const Shape& shape) {
  const std::vector<hsize_t> sizes(shape.begin(), shape.end());
  return shape.empty() ? H5Screate(H5S_SCALAR)
                       : H5Screate_simple(static_cast<int>(sizes.size()), sizes.data(), nullptr);
}

/// netCDF needs the order of creation. Without times, equal sweeps give equal files.
hid_t creation_properties(hid_t kind) {
  const hid_t list = H5Pcreate(kind);
  constexpr unsigned ordered = H5P_CRT_ORDER_TRACKED | H5P_CRT_ORDER_INDEXED;
  if (kind != H5P_DATASET_CREATE) {
    H5Pset_link_creation_order(list, ordered);
  }
  H5Pset_attr_creation_order(list, ordered);
  H5Pset_obj_track_times(list, false);
  return list;
}

/// Writers exclude each other by a lock file, and HDF5's own locks fail on some cluster disks.
hid_t access_properties() {
  const hid_t list = H5Pcreate(H5P_FILE_ACCESS);
#if H5_VERSION_GE(1, 12, 1) || (H5_VERS_MINOR == 10 && H5_VERS_RELEASE >= 7)
  H5Pset_file_locking(list, false, true);
#endif
  return list;
}

void write_attribute(hid_t object, const std::string& name, Type type, const Shape& shape,
                     const void* value) {
  const Id kind(new_type(type), name);
  const Id space(new_space(shape), name);
  const Id attribute(H5Acreate2(object, name.c_str(), kind, space, H5P_DEFAULT, H5P_DEFAULT), name);
  checked(H5Awrite(attribute, kind, value), name);
}

void read_attribute(hid_t object, const std::string& name, Type type, void* value) {
  const Id attribute(H5Aopen(object, name.c_str(), H5P_DEFAULT), name);
  checked(H5Sget_simple_extent_npoints(Id(H5Aget_space(attribute), name)) == 1 ? 0 : -1, name);
  checked(H5Aread(attribute, Id(new_type(type), name), value), name);
}

std::string adopted(char* text) {
  std::string copy = text != nullptr ? text : "";
  H5free_memory(text);
  return copy;
}

}  // namespace

Object Object::create_file(const std::filesystem::path& path) {
  Turn turn = enter_library();
  const Id creation(creation_properties(H5P_FILE_CREATE), path);
  const Id access(access_properties(), path);
  return {checked(H5Fcreate(path.c_str(), H5F_ACC_TRUNC, creation, access), path), path,
          std::move(turn)};
}

Object Object::open_file(const std::filesystem::path& path) {
  Turn turn = enter_library();
  const Id access(access_properties(), path);
  // Another module of this process may have the file open in the same library, which then refuses
  // any other settings. Handles of different drivers share nothing.
  H5Pset_fapl_stdio(access);
  return {checked(H5Fopen(path.c_str(), H5F_ACC_RDONLY, access), path), path, std::move(turn)};
}

Object::Object(Object&& other) noexcept
    : id_(std::exchange(other.id_, -1)),
      name_(std::move(other.name_)),
      turn_(std::move(other.turn_)) {}

Object::~Object() {
  if (id_ >= 0) {
    H5Idec_ref(id_);
  }
}

void Object::close_file() {
  // H5Fclose alone can return success after a flush that failed.
  checked(H5Fflush(id_, H5F_SCOPE_GLOBAL), name_);
  checked(H5Fclose(std::exchange(id_, -1)), name_);
}

Object Object::create_group(const std::string& name) const {
  const Id creation(creation_properties(H5P_GROUP_CREATE), name);
  return {checked(H5Gcreate2(id_, name.c_str(), H5P_DEFAULT, creation, H5P_DEFAULT), name), name};
}

Object Object::create_dataset(const std::string& name, Type type, const Shape& shape,
                              bool allocated) const {
  const Id link(H5Pcreate(H5P_LINK_CREATE), name);
  H5Pset_char_encoding(link, H5T_CSET_UTF8);
  const Id creation(creation_properties(H5P_DATASET_CREATE), name);
  H5Pset_layout(creation, H5D_CONTIGUOUS);
  if (allocated && type != Type::text) {
    H5Pset_alloc_time(creation, H5D_ALLOC_TIME_EARLY);
    H5Pset_fill_time(creation, H5D_FILL_TIME_NEVER);
  }
  const Id kind(new_type(type), name);
  const Id space(new_space(shape), name);
  return {checked(H5Dcreate2(id_, name.c_str(), kind, space, link, creation, H5P_DEFAULT), name),
          name};
}

Object Object::open(const std::string& name) const {
  return {checked(H5Oopen(id_, name.c_str(), H5P_DEFAULT), name), name};
}

bool Object::has(const std::string& name) const {
  return checked(H5Lexists(id_, name.c_str(), H5P_DEFAULT), name) > 0;
}

Names Object::members() const {
  Names names;
  const auto add = [](hid_t, const char* name, const H5L_info_t*, void* found) -> herr_t {
    static_cast<Names*>(found)->emplace_back(name);
    return 0;
  };
  unsigned kept = 0;
  H5Pget_link_creation_order(Id(H5Gget_create_plist(open(".").id_), name_), &kept);
  const H5_index_t order = kept != 0 ? H5_INDEX_CRT_ORDER : H5_INDEX_NAME;
  checked(H5Literate(id_, order, H5_ITER_INC, nullptr, add, &names), name_);
  return names;
}

Names Object::attributes() const {
  Names names;
  const auto add = [](hid_t, const char* name, const H5A_info_t*, void* found) -> herr_t {
    static_cast<Names*>(found)->emplace_back(name);
    return 0;
  };
  checked(H5Aiterate2(id_, H5_INDEX_NAME, H5_ITER_NATIVE, nullptr, add, &names), name_);
  return names;
}

void Object::set(const std::string& attribute, const std::string& text) const {
  const char* characters = text.c_str();
  write_attribute(id_, attribute, Type::text, {}, static_cast<const void*>(&characters));
}

void Object::set(const std::string& attribute, std::uint64_t number) const {
  write_attribute(id_, attribute, Type::uint64, {}, &number);
}

void Object::set(const std::string& attribute, std::span<const std::uint8_t> codes) const {
  write_attribute(id_, attribute, Type::uint8, {codes.size()}, codes.data());
}

void Object::set_real(const std::string& attribute, double number) const {
  write_attribute(id_, attribute, Type::float64, {}, &number);
}

void Object::set_reals(const std::string& attribute, std::span<const double> numbers) const {
  write_attribute(id_, attribute, Type::float64, {numbers.size()}, numbers.data());
}

std::vector<double> Object::reals(const std::string& attribute) const {
  const Id stored(H5Aopen(id_, attribute.c_str(), H5P_DEFAULT), attribute);
  const Id space(H5Aget_space(stored), attribute);
  std::vector<double> numbers(
      static_cast<std::size_t>(checked(H5Sget_simple_extent_npoints(space), attribute)));
  checked(H5Aread(stored, H5T_NATIVE_DOUBLE, numbers.data()), attribute);
  return numbers;
}

double Object::real(const std::string& attribute) const {
  double value = 0;
  read_attribute(id_, attribute, Type::float64, &value);
  return value;
}

bool Object::has_attribute(const std::string& attribute) const {
  return checked(H5Aexists(id_, attribute.c_str()), attribute) > 0;
}

std::string Object::text(const std::string& attribute) const {
  // netCDF rewrites a text with a fixed length, and an empty one with no value.
  const Id stored(H5Aopen(id_, attribute.c_str(), H5P_DEFAULT), attribute);
  if (const Id kind(H5Aget_type(stored), attribute);
      H5Tget_class(kind) == H5T_STRING && H5Tis_variable_str(kind) == 0) {
    std::string fixed(H5Aget_storage_size(stored) + 1, '\0');
    checked(H5Aread(stored, kind, fixed.data()), attribute);
    fixed.resize(fixed.find('\0'));
    return fixed;
  }
  char* characters = nullptr;
  read_attribute(id_, attribute, Type::text, static_cast<void*>(&characters));
  return adopted(characters);
}

std::uint64_t Object::number(const std::string& attribute) const {
  std::uint64_t value = 0;
  read_attribute(id_, attribute, Type::uint64, &value);
  return value;
}

void Object::write_texts(const Names& texts) const {
  std::vector<const char*> pointers;
  for (const auto& text : texts) {
    pointers.push_back(text.c_str());
  }
  const Id kind(new_type(Type::text), name_);
  checked(
      H5Dwrite(id_, kind, H5S_ALL, H5S_ALL, H5P_DEFAULT, static_cast<const void*>(pointers.data())),
      name_);
}

Names Object::read_texts() const {
  std::vector<char*> pointers(size());
  const Id kind(new_type(Type::text), name_);
  checked(H5Dread(id_, kind, H5S_ALL, H5S_ALL, H5P_DEFAULT, static_cast<void*>(pointers.data())),
          name_);
  Names texts;
  for (char* pointer : pointers) {
    texts.push_back(adopted(pointer));
  }
  return texts;
}

void Object::write_numbers(std::span<const double> numbers) const {
  checked(numbers.size() == size() ? 0 : -1, name_);
  checked(H5Dwrite(id_, H5T_NATIVE_DOUBLE, H5S_ALL, H5S_ALL, H5P_DEFAULT, numbers.data()), name_);
}

void Object::write_counts(std::span<const std::uint64_t> counts) const {
  checked(H5Dwrite(id_, H5T_NATIVE_UINT64, H5S_ALL, H5S_ALL, H5P_DEFAULT, counts.data()), name_);
}

std::vector<std::uint64_t> Object::read_counts() const {
  std::vector<std::uint64_t> counts(size());
  checked(H5Dread(id_, H5T_NATIVE_UINT64, H5S_ALL, H5S_ALL, H5P_DEFAULT, counts.data()), name_);
  return counts;
}

Type Object::type() const {
  const Id kind(H5Dget_type(id_), name_);
  for (const Type type : {Type::uint8, Type::uint64, Type::float32, Type::float64}) {
    if (H5Tequal(kind, Id(new_type(type), name_)) > 0) {
      return type;
    }
  }
  checked(H5Tis_variable_str(kind) > 0 ? 0 : -1, name_);
  return Type::text;
}

std::uint64_t Object::size() const {
  const Id space(H5Dget_space(id_), name_);
  return static_cast<std::uint64_t>(checked(H5Sget_simple_extent_npoints(space), name_));
}

Shape Object::shape() const {
  const Id space(H5Dget_space(id_), name_);
  std::vector<hsize_t> sizes(
      static_cast<std::size_t>(checked(H5Sget_simple_extent_ndims(space), name_)));
  checked(H5Sget_simple_extent_dims(space, sizes.data(), nullptr), name_);
  return {sizes.begin(), sizes.end()};
}

bool Object::holds_numbers() const {
  if (H5Iget_type(id_) != H5I_DATASET) {
    return false;
  }
  const H5T_class_t kind = H5Tget_class(Id(H5Dget_type(id_), name_));
  return kind == H5T_INTEGER || kind == H5T_FLOAT;
}

std::vector<double> Object::read_numbers() const {
  std::vector<double> numbers(size());
  checked(H5Dread(id_, H5T_NATIVE_DOUBLE, H5S_ALL, H5S_ALL, H5P_DEFAULT, numbers.data()), name_);
  return numbers;
}

void Object::read_in_pieces(const std::function<void(std::span<const std::byte>)>& take) const {
  constexpr hsize_t most_values = hsize_t{1} << 22U;
  const Shape sizes = shape();
  const Id kind(new_type(type()), name_);
  const Id stored(H5Dget_space(id_), name_);
  std::vector<hsize_t> first(sizes.size());
  std::vector<hsize_t> counts(sizes.size());
  std::vector<std::byte> bytes;
  for (hsize_t done = 0, all = size(); done < all;) {
    // A piece is whole along the last axes, and has one position on the first.
    hsize_t values = 1;
    hsize_t stride = 1;
    for (std::size_t axis = sizes.size(); axis-- > 0; stride *= sizes[axis]) {
      first[axis] = done / stride % sizes[axis];
      counts[axis] =
          values < stride ? 1 : std::min<hsize_t>(sizes[axis] - first[axis], most_values / values);
      values *= counts[axis];
    }
    if (!sizes.empty()) {
      checked(H5Sselect_hyperslab(stored, H5S_SELECT_SET, first.data(), nullptr, counts.data(),
                                  nullptr),
              name_);
    }
    bytes.resize(values * H5Tget_size(kind));
    const Id memory(new_space({counts.begin(), counts.end()}), name_);
    checked(H5Dread(id_, kind, memory, stored, H5P_DEFAULT, bytes.data()), name_);
    take(bytes);
    done += values;
  }
}

std::optional<std::uint64_t> Object::offset() const {
  const haddr_t address = size() == 0 ? 0 : H5Dget_offset(id_);
  return address == HADDR_UNDEF ? std::nullopt : std::optional<std::uint64_t>(address);
}

std::string Object::scale_of(std::size_t axis) const {
  std::string path;
  const auto first = [](hid_t, unsigned, hid_t scale, void* found) -> herr_t {
    std::array<char, 1024> name{};
    H5Iget_name(scale, name.data(), name.size());
    *static_cast<std::string*>(found) = name.data();
    return 1;
  };
  H5DSiterate_scales(id_, static_cast<unsigned>(axis), nullptr, first, &path);
  return path;
}

void Object::make_scale(const std::string& name) const {
  checked(H5DSset_scale(id_, name.c_str()), name_);
}

void Object::attach_scale(const Object& scale, std::size_t axis) const {
  checked(H5DSattach_scale(id_, scale.id_, static_cast<unsigned>(axis)), name_);
}

}  // namespace episweep::hdf5
