#include "host/store/value_places.hpp"

#include <fcntl.h>

#include <cstddef>
#include <span>

namespace episweep {

ValuePlaces::ValuePlaces(bool unpack) {
  if (unpack) {
    const ScratchFolder folder;
    scratch_ = std::make_shared<const File>(folder.path() / "unpacked-result", O_RDWR | O_CREAT);
  }
}

std::uint64_t ValuePlaces::offset_of(const hdf5::Object& dataset) {
  if (!scratch_) {
    const auto offset = dataset.offset();
    if (!offset) {
      throw Compressed("a dataset is chunked or compressed");
    }
    return *offset;
  }
  const std::uint64_t start = end_;
  dataset.read_in_pieces([&](std::span<const std::byte> bytes) {
    scratch_->write(end_, bytes);
    end_ += bytes.size();
  });
  return start;
}

}  // namespace episweep
