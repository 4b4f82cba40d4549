// Feeds one stream of a GPU. While its thread writes a batch, the GPU's other streams compute.
#pragma once

#include <cstddef>
#include <memory>

#include "host/backend/cuda/device.hpp"

namespace episweep::cuda {

/// `streams` counts those of all the GPUs in use, so that each can leave the others some blocks.
std::unique_ptr<Worker> make_stream_worker(const Device& device, std::size_t number,
                                           std::size_t streams, std::size_t streams_a_device);

}  // namespace episweep::cuda
