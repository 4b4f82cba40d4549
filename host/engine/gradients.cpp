#include "host/engine/gradients.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "host/model/algebra/derivative.hpp"

namespace episweep {
namespace {

Workload workload_of(const Problem& problem, std::size_t inputs, std::uint64_t rows) {
  return Workload::of_search(rows *
                             (problem.model->states().size() + inputs + 2 * problem.moving.size()));
}

NodeIds slopes_of(Graph& graph, const NodeIds& outputs, std::size_t ingredients) {
  NodeId sum = graph.constant(0);
  for (std::size_t i = 0; i < outputs.size(); ++i) {
    // An output that has no weight may have no number.
    const NodeId weight = graph.leaf(Op::input, ingredients + i);
    const NodeId counts = graph.make(Op::positive, graph.make(Op::magnitude, weight));
    sum = graph.add(sum, graph.make(Op::gate, counts, graph.multiply(weight, outputs[i])));
  }
  NodeIds slopes;
  for (std::size_t i = 0; i < ingredients; ++i) {
    slopes.push_back(derivatives(graph, {sum}, graph.leaf(Op::input, i))[0]);
  }
  return slopes;
}

}  // namespace

Problem with_tangents(Problem problem, std::vector<std::size_t> inputs) {
  if (!problem.solver.adaptive() || problem.solver.is_random()) {
    throw InputError(
        "gradients need a method that chooses its own steps; remove `method` and `step`");
  }
  problem.differentiated = std::move(inputs);
  problem.inputs.insert(problem.inputs.end(), {{direction_input, 0}, {seed_input, 1}});
  problem.solver.precision = Precision::float64;
  problem.solver.mixed = false;
  problem.trajectories.clear();
  problem.times.resize(problem.observations ? problem.times.size() : 0);
  if (!problem.moving.empty()) {
    problem.moving.push_back({segment_path});
    Paths still(problem.moving.size());
    for (const PathParameter& path : problem.moving) {
      still.add(std::array{Piece{0, path.typical, path.name == segment_path ? never_ending : 0}});
    }
    problem.paths = std::make_shared<const Paths>(std::move(still));
    for (Input& input : problem.inputs) {
      input.typical = input.name.starts_with(path_input) ? 0 : input.typical;
    }
  }
  return problem;
}

const double* Linearisation::record(std::size_t row, std::size_t segment) const {
  const Tangents& tangents = owner_->tangents();
  return words_ + row * row_words_ + tangents.readings.size() + segment * tangents.record();
}

std::vector<double> Linearisation::outputs(const Softener& soften) {
  const Tangents& tangents = owner_->tangents();
  ingredients_.clear();
  for (std::size_t i = 0; i < owner_->readings_; ++i) {
    ingredients_.push_back(words_[3 * i]);
  }
  shares_.resize(tangents.watches * segments_);
  for (std::size_t watch = 0; watch < tangents.watches; ++watch) {
    const std::span<double> own = std::span(shares_).subspan(watch * segments_, segments_);
    for (std::size_t segment = 0; segment < segments_; ++segment) {
      own[segment] = record(0, segment)[tangents.of_states.size() + 3 * watch];
    }
    // A crossing is seen from its own segment on.
    const auto top = std::ranges::max_element(own);
    ingredients_.push_back(*top);
    if (soften &&
        owner_->compiled_.lowered().system.watches[watch].kind == kernel::WatchKind::peak) {
      ingredients_.back() = soften(watch, own);
    } else {
      std::ranges::fill(own, 0);
      *top = 1;
    }
    ingredients_.push_back(words_[3 * owner_->readings_ + watch]);
  }
  std::vector<double> values = owner_->values_(ingredients_);
  values[0] = owner_->compiled_.problem().observations ? first_output_ : values[0];
  return values;
}

Gradient Linearisation::gradient(std::span<const double> weights) const {
  const Tangents& tangents = owner_->tangents();
  const Directions& all = tangents.directions;
  std::vector<double> arguments = ingredients_;
  arguments.insert(arguments.end(), weights.begin(), weights.end());
  const std::vector<double> slopes = owner_->slopes_(arguments);
  Gradient found{std::vector<double>(all.inputs), std::vector<double>(all.paths * segments_),
                 std::vector<double>(all.paths * segments_)};
  // What each number of a segment's record is worth. For the states that is the adjoint.
  std::vector<double> worth(tangents.record());
  std::vector<double> earlier(all.states);
  worth.back() = weights[0];
  const auto times = [](double a, double b) { return a == 0 ? 0 : a * b; };
  for (std::size_t segment = segments_; segment-- > 0;) {
    for (std::size_t j = 0; j < 2 * tangents.watches; ++j) {
      worth[all.states + 3 * (j / 2) + 1 + j % 2] =
          times(shares_[j / 2 * segments_ + segment], slopes[owner_->readings_ + j]);
    }
    for (std::size_t row = 0; row < directions_.size(); ++row) {
      double sum = std::inner_product(worth.begin(), worth.end(), record(row, segment), 0.0,
                                      std::plus(), times);
      const double* reading = words_ + row * row_words_;
      for (std::size_t i = 0; i < owner_->readings_; ++i, reading += 3) {
        sum += reading[2] == static_cast<double>(segment) ? times(slopes[i], reading[1]) : 0;
      }
      if (const std::size_t direction = directions_[row]; direction < all.states) {
        earlier[direction] = sum;
      } else if (direction < all.of_value(0)) {
        found.inputs[direction - all.states] += sum;
      } else {
        const std::size_t place = direction - all.of_value(0);
        (place % 2 == 0 ? found.values : found.slopes)[place / 2 * segments_ + segment] = sum;
      }
    }
    std::ranges::copy(earlier, worth.begin());
  }
  return found;
}

/// A block has all the rows of some solutions.
class Gradients::Visitor : public Sink {
 public:
  Visitor(Linearisation blank, const Visit& visit) : blank_(std::move(blank)), visit_(visit) {}

  void accept(const Batch& batch, SolvedBy /*solved_by*/) override {
    const BatchLayout& layout = batch.layout;
    const std::size_t each = blank_.directions_.size();
    const auto* statuses = reinterpret_cast<const kernel::Status*>(batch.memory + layout.status);
    Linearisation solved = blank_;
    solved.row_words_ = layout.tangent_words;
    for (std::size_t first = 0; first < layout.rows.count; first += each) {
      solved.words_ = reinterpret_cast<const double*>(batch.memory + layout.tangents) +
                      first * layout.tangent_words;
      solved.first_output_ = reinterpret_cast<const double*>(batch.memory + layout.outputs)[first];
      solved.status_ = std::ranges::max(std::span(statuses + first, each));
      visit_((layout.rows.first + first) / each, solved);
    }
  }

 private:
  Linearisation blank_;
  const Visit& visit_;
};

Gradients::Gradients(const Problem& problem, const std::vector<std::size_t>& inputs,
                     std::uint64_t rows, const Context& context)
    : compiled_(with_tangents(problem, inputs), workload_of(problem, inputs.size(), rows), context),
      readings_((tangents().readings.size() - tangents().watches) / 3),
      graph_(compiled_.lowered().system.graph),
      values_(graph_, tangents().outputs),
      slopes_(graph_, slopes_of(graph_, tangents().outputs, readings_ + 2 * tangents().watches)) {}

void Gradients::solve(const Call& call, const Visit& visit, const Context& context) {
  const Directions& all = tangents().directions;
  const Problem& problem = compiled_.problem();
  std::vector<std::size_t> directions = first_indices(call.knots.size() > 1 ? all.states : 0);
  std::vector<double> seeds(directions.size(), 1);
  const auto add = [&](std::size_t direction, double seed) {
    directions.insert(directions.end(), seed > 0 ? 1 : 0, direction);
    seeds.insert(seeds.end(), seed > 0 ? 1 : 0, seed);
  };
  for (std::size_t i = 0; i < all.inputs; ++i) {
    add(all.of_input(i), call.scales[i]);
  }
  for (std::size_t i = 0; i < all.paths; ++i) {
    const double scale = call.scales[all.inputs + i];
    add(all.of_value(i), scale);
    add(all.of_slope(i), problem.moving[i].is_linear ? scale / problem.span() : 0);
  }
  if (directions.empty()) {
    add(0, 1);
  }

  const std::size_t each = directions.size();
  const std::size_t rows = call.rows.size() * each;
  const std::size_t own_inputs = problem.inputs.size() - 2;
  std::vector<double> columns(problem.inputs.size() * rows);
  for (std::size_t row = 0; row < rows; ++row) {
    for (std::size_t input = 0; input < own_inputs; ++input) {
      columns[input * rows + row] = call.rows[row / each][input];
    }
    columns[own_inputs * rows + row] = static_cast<double>(directions[row % each]);
    columns[(own_inputs + 1) * rows + row] = seeds[row % each];
  }

  std::vector<Piece> counter;
  for (const double time : call.knots) {
    const std::size_t next = counter.size() + 1;
    counter.push_back({time, static_cast<double>(counter.size()),
                       next < call.knots.size() ? call.knots[next] : never_ending});
  }
  Paths paths(all.paths == 0 ? 0 : call.paths.size() / all.paths * (all.paths + 1));
  for (std::size_t i = 0; i < call.paths.size(); ++i) {
    paths.add(call.paths[i]);
    if ((i + 1) % all.paths == 0) {
      paths.add(counter);
    }
  }

  Linearisation blank;
  blank.owner_ = this;
  blank.directions_ = directions;
  blank.segments_ = call.knots.size();
  Visitor sink(std::move(blank), visit);
  // A block's records stay in the cache until they are chained.
  const std::size_t fitting =
      (std::size_t{1} << 17U) / (each * call.knots.size() * tangents().record());
  const std::size_t workers = compiled_.backend().workers();
  const std::size_t share = call.rows.size() / (workers > 1 ? 4 * workers : 1);
  compiled_.solve(
      RowSource::without_trajectories(columns, rows),
      {each * std::max<std::size_t>(std::min(fitting, share), 1), {{0, rows}}}, sink, context,
      {.solver = call.solver, .paths = &paths, .segments = call.knots.size(), .is_brief = true});
}

}  // namespace episweep
