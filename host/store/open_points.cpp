#include "host/store/open_points.hpp"

namespace episweep {

std::vector<std::byte> checkpoint_of(const OpenPoints& points) {
  if (points.empty()) {
    return {};
  }
  WordWriter out;
  out.put(points.size());
  for (const auto& [point, open] : points) {
    out.put(point);
    out.put(open.solvers.size());
    for (const BlockSolver& solver : open.solvers) {
      for (const std::uint8_t part : {solver.backend, solver.order, solver.wide_order}) {
        out.put(part);
      }
    }
    open.sums.write(out);
  }
  return out.take();
}

OpenPoints open_points_in(const ResultFile& file) {
  const Description& description = file.description();
  const std::vector<std::byte> bytes =
      description.has_rows ? std::vector<std::byte>{} : file.checkpoint().read();
  OpenPoints points;
  try {
    WordReader in(bytes);
    for (std::uint64_t left = bytes.empty() ? 0 : in.get_up_to(bytes.size()); left > 0; --left) {
      OpenPoint& open =
          points.try_emplace(in.get_up_to(description.points() - 1), description.summary_plan())
              .first->second;
      for (std::uint64_t solvers = in.get_up_to(UINT8_MAX); solvers > 0; --solvers) {
        const auto part = [&](std::size_t most) {
          return static_cast<std::uint8_t>(in.get_up_to(most));
        };
        open.solvers.insert({part(backend_names().size() - 1), part(UINT8_MAX), part(UINT8_MAX)});
      }
      open.sums.read(in);
    }
  } catch (const WordReader::Malformed&) {
    return {};
  }
  return points;
}

}  // namespace episweep
