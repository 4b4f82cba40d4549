// Links the statistics for a GPU, and has them check themselves against the host's.
#include <cstdio>
#include <exception>

#include "host/analysis/statistics_backend.hpp"

int main() try {
  episweep::gpu_statistics(1);
  return 0;
} catch (const std::exception& error) {
  std::fputs(error.what(), stderr);
  return 1;
}
