// Where a result's values can be read at fixed offsets. That is the file itself, unless another
// tool has compressed it. Then it is a scratch file, into which the values are unpacked.
#pragma once

#include <cstdint>
#include <memory>

#include "host/store/hdf5.hpp"
#include "host/support/file.hpp"

namespace episweep {

class ValuePlaces {
 public:
  /// Thrown where the values are not contiguous, and are not being unpacked.
  struct Compressed : hdf5::Error {
    using hdf5::Error::Error;
  };

  explicit ValuePlaces(bool unpack);

  [[nodiscard]] std::uint64_t offset_of(const hdf5::Object& dataset);

  /// The scratch file, which has no name on the disk; null unless values are unpacked.
  [[nodiscard]] std::shared_ptr<const File> unpacked() const { return scratch_; }

 private:
  std::shared_ptr<const File> scratch_;
  std::uint64_t end_ = 8;  // an offset of 0 means none
};

}  // namespace episweep
