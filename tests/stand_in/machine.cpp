#include "tests/stand_in/machine.hpp"

#include <dlfcn.h>
#include <elf.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <cstring>
#include <fstream>
#include <list>
#include <thread>

#include "tests/stand_in/warp.hpp"

namespace stand_in {
namespace {

/// In a cubin, the section .nv_debug_ptx_txt holds the PTX with a zero byte for each line's end.
std::string ptx_of_cubin(const char* image) {
  const auto* header = reinterpret_cast<const Elf64_Ehdr*>(image);
  const auto* sections = reinterpret_cast<const Elf64_Shdr*>(image + header->e_shoff);
  const char* names = image + sections[header->e_shstrndx].sh_offset;
  for (int i = 0; i < header->e_shnum; ++i) {
    if (std::string_view(names + sections[i].sh_name) == ".nv_debug_ptx_txt") {
      std::string text(image + sections[i].sh_offset, sections[i].sh_size);
      std::ranges::replace(text, '\0', '\n');
      return text;
    }
  }
  throw Failure{CUDA_ERROR_INVALID_IMAGE};
}

void translate(const std::string& ptx, const std::string& library) {
  std::string source = library + "." + std::to_string(getpid()) + ".ptx";
  std::ofstream(source) << ptx;
  std::array<std::string, 6> words{STAND_IN_PYTHON, "-B",    STAND_IN_TRANSLATOR,
                                   source,          library, STAND_IN_COMPILER};
  std::array<char*, 7> arguments{};
  std::ranges::transform(words, arguments.begin(), [](std::string& word) { return word.data(); });
  pid_t child = 0;
  int status = -1;
  if (posix_spawn(&child, arguments[0], nullptr, nullptr, arguments.data(), environ) == 0) {
    waitpid(child, &status, 0);
  }
  unlink(source.c_str());
  require(status == 0, CUDA_ERROR_INVALID_PTX);
}

}  // namespace

void require(bool holds, CUresult otherwise) {
  if (!holds) {
    throw Failure{otherwise};
  }
}

std::string setting(const char* name, const std::string& otherwise) {
  const char* value = std::getenv(name);
  return value != nullptr ? value : otherwise;
}

void log(const std::string& line) {
  std::ofstream(setting("STAND_IN_LOG", "/dev/null"), std::ios::app) << line << '\n';
}

Module::Module(const void* image, int architecture, int driver_version) {
  const auto* bytes = static_cast<const char*>(image);
  const bool is_cubin = std::strncmp(bytes, ELFMAG, SELFMAG) == 0;
  const std::string ptx = is_cubin ? ptx_of_cubin(bytes) : bytes;
  const auto number_after = [&](std::string_view words) {
    require(ptx.find(words) != std::string::npos, CUDA_ERROR_INVALID_PTX);
    return std::stoi(ptx.substr(ptx.find(words) + words.size(), 8));
  };
  const int target = number_after(".target sm_");
  require(target <= architecture && (!is_cubin || target / 10 == architecture / 10),
          CUDA_ERROR_NO_BINARY_FOR_GPU);
  // PTX 8 came with CUDA 12, and PTX 9 with CUDA 13.
  require(number_after(".version ") + 4 <= driver_version / 1000,
          CUDA_ERROR_UNSUPPORTED_PTX_VERSION);
  log(is_cubin ? "load cubin" : "load ptx");

  // The size of a `Thread` keeps out what was translated for another.
  const std::string path = setting("STAND_IN_CACHE", ".") + "/" +
                           std::to_string(std::hash<std::string>{}(ptx) + sizeof(Thread)) + ".so";
  if (access(path.c_str(), R_OK) != 0) {
    translate(ptx, path);
  }
  library = dlopen(path.c_str(), RTLD_NOW | RTLD_LOCAL);
  require(library != nullptr, CUDA_ERROR_INVALID_PTX);
}

Function* Module::function(const std::string& name) {
  const auto symbol = [&](const std::string& full_name) {
    void* address = dlsym(library, full_name.c_str());
    require(address != nullptr, CUDA_ERROR_NOT_FOUND);
    return address;
  };
  return &(functions[name] = {name, reinterpret_cast<decltype(Function::run)>(symbol("p_" + name)),
                              static_cast<const unsigned*>(symbol("sizes_" + name)),
                              *static_cast<const unsigned*>(symbol("most_threads_" + name)),
                              *static_cast<const unsigned*>(symbol("local_bytes")),
                              *static_cast<const unsigned*>(symbol("shared_bytes")),
                              static_cast<const Extent*>(symbol("constants"))});
}

std::size_t Device::allocated() const {
  std::size_t total = 0;
  for (const auto& [address, bytes] : allocations) {
    total += bytes.size();
  }
  return total;
}

unsigned char* Device::find(CUdeviceptr address, std::size_t size) {
  const auto after = allocations.upper_bound(address);
  if (after == allocations.begin()) {
    return nullptr;
  }
  auto& [start, bytes] = *std::prev(after);
  return address - start + size <= bytes.size() ? bytes.data() + (address - start) : nullptr;
}

void Device::run(const Function& function, unsigned blocks, unsigned block_size, void** arguments) {
  const unsigned warps_a_block = (block_size + warp_size - 1) / warp_size;
  const bool concurrent =
      setting("STAND_IN_CONCURRENT", "0") == "1" && function.name.ends_with("solve");
  std::vector<std::vector<unsigned char>> shared(
      blocks, std::vector<unsigned char>(function.shared_bytes, 0xA5));
  std::vector<Counts> counts(std::stoul(setting("STAND_IN_THREADS", "1")));
  std::atomic<CUresult> fault = CUDA_SUCCESS;
  const auto work = [&](std::size_t worker) {
    std::list<Warp> voting;
    const auto has_ended = [&](Warp& warp) {
      if (concurrent) {
        warp.run_concurrently(arguments);
      }
      const bool ended = concurrent || !warp.run_to_next_meeting(arguments);
      counts[worker].add(ended ? warp.counts() : Counts{});
      return ended;
    };
    try {
      for (std::size_t warp = std::size_t{blocks} * warps_a_block; warp-- > 0;) {
        const Thread first{static_cast<unsigned>(warp % warps_a_block) * warp_size,
                           static_cast<unsigned>(warp / warps_a_block), block_size, blocks,
                           shared[warp / warps_a_block].data()};
        if (warp % counts.size() == worker &&
            has_ended(voting.emplace_back(*this, function, first))) {
          voting.pop_back();
        }
      }
      while (!voting.empty()) {
        voting.remove_if(has_ended);
      }
    } catch (const Failure& failure) {
      fault = failure.code;
    }
  };
  std::vector<std::jthread> others;
  for (std::size_t worker = 1; worker < counts.size(); ++worker) {
    others.emplace_back(work, worker);
  }
  work(0);
  others.clear();
  require(fault == CUDA_SUCCESS, fault);
  Counts all;
  std::ranges::for_each(counts, [&](const Counts& some) { all.add(some); });
  std::string line = "counts " + function.name;
  for (const Cost& cost : {all.by_warp, all.by_thread}) {
    for (const auto count : {cost.instructions, cost.float64, cost.float32}) {
      line += " " + std::to_string(count);
    }
  }
  log(line);
}

}  // namespace stand_in
