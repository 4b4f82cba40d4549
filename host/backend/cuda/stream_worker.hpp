// Feeds one stream of a GPU. While its thread writes a batch, the GPU's other stream computes.
#pragma once

#include "host/backend/cuda/device.hpp"

namespace episweep::cuda {

constexpr std::size_t streams_a_device = 2;

/// `fair_share` is the most blocks to take at once, so that every stream gets some.
std::unique_ptr<Worker> make_stream_worker(const Device& device, const Problem& problem,
                                           std::uint64_t block_rows, std::uint64_t fair_share);

}  // namespace episweep::cuda
