#include "host/store/summary_writer.hpp"

#include <utility>

#include "host/store/point_records.hpp"

namespace episweep {

template <class Part>
void SummaryWriter::add_part(std::uint64_t point, const Part& part,
                             const std::set<BlockSolver>& solvers) {
  std::unique_lock turn(turnstile_);
  const std::shared_lock adding(adding_);
  turn.unlock();
  try {
    std::unique_lock lock(mutex_);
    OpenPoint& open = found_.open.try_emplace(point, plan_).first->second;
    open.solvers.insert(solvers.begin(), solvers.end());
    lock.unlock();
    if (open.sums.add(part)) {
      finish(point, open);
    }
  } catch (...) {
    is_spoilt_ = true;
    throw;
  }
}

void SummaryWriter::add(std::uint64_t point, const kernel::Segment& segment, BlockSolver solver) {
  add_part(point, segment, {solver});
}

void SummaryWriter::add(std::uint64_t point, const PointSums& sums,
                        const std::set<BlockSolver>& solvers) {
  add_part(point, sums, solvers);
}

void SummaryWriter::finish(std::uint64_t point, const OpenPoint& open) {
  const Description& description = file_.description();
  const std::vector<std::vector<double>> record = record_of(description, open.sums);
  Pieces pieces;
  for (const std::vector<double>& values : record) {
    pieces.push_back(std::as_bytes(std::span(values)));
  }
  file_.write(description.rows_of({point, 1}), pieces);
  // Of several that solved it, the one with the least precision stands for all.
  const BlockSolver solver = *std::ranges::max_element(open.solvers, {}, &BlockSolver::wide_order);
  const BlockRecord sealed = file_.sealed({point, 0, solver}, pieces);
  const std::scoped_lock lock(mutex_);
  written_.push_back(sealed);
  found_.of_blocks.add(description, pieces);
  found_.open.erase(point);
}

void SummaryWriter::commit() {
  std::unique_lock lock(mutex_);
  std::vector<BlockRecord> records = std::exchange(written_, {});
  lock.unlock();
  file_.commit(std::move(records));
}

void SummaryWriter::save_checkpoint() {
  std::vector<std::byte> bytes;
  bool is_sound = false;
  {
    const std::scoped_lock turn(turnstile_);
    const std::scoped_lock alone(adding_);
    is_sound = !is_spoilt_;
    bytes = is_sound ? checkpoint_of(found_.open) : bytes;
  }
  // The points that the last checkpoint held and this one does not must be safe first.
  commit();
  if (is_sound) {
    file_.checkpoint().write(bytes);
  }
}

}  // namespace episweep
