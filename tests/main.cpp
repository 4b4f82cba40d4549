// Runs the unit tests, with compiled kernels kept in the build folder.
#include <gtest/gtest.h>

#include <cstdlib>

#include "host/support/threads.hpp"

int main(int argc, char** argv) {
  setenv("EPISWEEP_CACHE", TEST_CACHE, 1);
  episweep::use_large_thread_stacks();
  testing::InitGoogleTest(&argc, argv);
  return RUN_ALL_TESTS();
}
