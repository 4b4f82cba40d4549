// Runs the unit tests, with compiled kernels kept in the build folder.
#include <gtest/gtest.h>

#include <cstdlib>

#include "host/support/threads.hpp"

int main(int argc, char** argv) {
  setenv("EPISWEEP_CACHE", TEST_CACHE, 1);
  testing::InitGoogleTest(&argc, argv);
  // Some tests nest models as deeply as the limits allow.
  int status = 0;
  episweep::run_on_threads(1, [&](std::size_t) { status = RUN_ALL_TESTS(); });
  return status;
}
