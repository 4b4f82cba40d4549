// A vector whose new items are left unset, for memory that several threads are about to fill. The
// system then gives each its own pages as it goes, where one thread would have zeroed them all.
#pragma once

#include <boost/core/noinit_adaptor.hpp>
#include <memory>
#include <vector>

namespace episweep {

template <class Item>
using UnsetVector = std::vector<Item, boost::noinit_adaptor<std::allocator<Item>>>;

}  // namespace episweep
