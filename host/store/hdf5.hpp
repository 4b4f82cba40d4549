// Owning handles and the few operations of HDF5 that result files need. Errors become exceptions.
#pragma once

#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <functional>
#include <mutex>
#include <optional>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "host/support/errors.hpp"
#include "host/support/text.hpp"

namespace episweep::hdf5 {

struct Error : EnvironmentError {
  using EnvironmentError::EnvironmentError;
};

enum class Type : std::uint8_t { uint8, uint64, int64, float32, float64, text };

using Shape = std::vector<std::uint64_t>;

/// A file, a group or a dataset. The library is seldom built for threads, so while one thread has a
/// file open, others wait to open theirs. A file must outlive what was opened in it.
class Object {
 public:
  static Object create_file(const std::filesystem::path& path);
  static Object open_file(const std::filesystem::path& path);

  Object(Object&& other) noexcept;
  Object(const Object&) = delete;
  Object& operator=(const Object&) = delete;
  Object& operator=(Object&&) = delete;
  ~Object();

  /// For a file whose objects are all closed. Unlike the destructor, it reports a failure.
  void close_file();

  [[nodiscard]] Object create_group(const std::string& name) const;

  /// Contiguous and never filled; given its place in the file at once if `allocated`.
  [[nodiscard]] Object create_dataset(const std::string& name, Type type, const Shape& shape,
                                      bool allocated = true) const;

  [[nodiscard]] Object open(const std::string& name) const;
  [[nodiscard]] bool has(const std::string& name) const;

  /// In the order of their creation, if the file has kept that.
  [[nodiscard]] Names members() const;
  [[nodiscard]] Names attributes() const;

  void set(const std::string& attribute, const std::string& text) const;
  void set(const std::string& attribute, std::uint64_t number) const;
  void set(const std::string& attribute, std::span<const std::uint8_t> codes) const;
  void set_real(const std::string& attribute, double number) const;
  void set_reals(const std::string& attribute, std::span<const double> numbers) const;
  [[nodiscard]] double real(const std::string& attribute) const;
  [[nodiscard]] std::vector<double> reals(const std::string& attribute) const;
  [[nodiscard]] bool has_attribute(const std::string& attribute) const;
  [[nodiscard]] std::string text(const std::string& attribute) const;
  [[nodiscard]] std::uint64_t number(const std::string& attribute) const;

  void write_texts(const Names& texts) const;
  [[nodiscard]] Names read_texts() const;
  void write_numbers(std::span<const double> numbers) const;
  void write_counts(std::span<const std::uint64_t> counts) const;
  [[nodiscard]] std::vector<std::uint64_t> read_counts() const;
  [[nodiscard]] Type type() const;
  [[nodiscard]] std::uint64_t size() const;

  [[nodiscard]] Shape shape() const;
  [[nodiscard]] bool holds_numbers() const;  // false for text, and for a group
  [[nodiscard]] std::vector<double> read_numbers() const;

  /// Gives all the values in their order and in their own type, some megabytes at a time.
  void read_in_pieces(const std::function<void(std::span<const std::byte>)>& take) const;

  /// Where a dataset's values start in the file: 0 if it has none, and nothing unless they are
  /// contiguous.
  [[nodiscard]] std::optional<std::uint64_t> offset() const;

  /// The path of the dataset that is an axis's dimension; empty if none is attached.
  [[nodiscard]] std::string scale_of(std::size_t axis) const;

  void make_scale(const std::string& name) const;
  void attach_scale(const Object& scale, std::size_t axis) const;

 private:
  using Turn = std::unique_lock<std::recursive_mutex>;

  Object(std::int64_t id, std::string name, Turn turn = {})
      : id_(id), name_(std::move(name)), turn_(std::move(turn)) {}

  std::int64_t id_;
  std::string name_;
  Turn turn_;
};

}  // namespace episweep::hdf5
