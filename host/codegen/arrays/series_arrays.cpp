#include "host/codegen/arrays/series_arrays.hpp"

#include <algorithm>
#include <bit>
#include <iterator>
#include <set>
#include <utility>

#include "host/codegen/arrays/form_aligner.hpp"
#include "host/codegen/constants.hpp"

namespace episweep {
namespace {

using Rule = Series::Rule;

Items series_in(const FormArray& form) {
  std::set<std::size_t> all;
  for (const FormArray::Slot& slot : form.slots) {
    all.insert(slot.series.begin(), slot.series.end());
  }
  for (const Weights& row : form.matrix) {
    for (const auto& [series, weight] : row) {
      all.insert(series);
    }
  }
  return {all.begin(), all.end()};
}

Items series_in_matrix(const FormArray& form) { return series_in({{}, {}, form.matrix}); }

}  // namespace

SeriesArrays::SeriesArrays(const LoweredProblem& lowered, const Layout& layout,
                           KernelTables& tables)
    : graph_(lowered.system.graph),
      layout_(layout),
      zero_(lowered.zero),
      one_(lowered.one),
      series_(lowered.recurrences.series),
      packing_(layout.states) {
  for (SeriesId id = 0; id < series_.size(); ++id) {
    const Series& one = series_[id];
    Items operands = one.operands();
    std::ranges::transform(one.form.terms, std::back_inserter(operands), &LinearForm::Term::series);
    std::pair<std::size_t, std::size_t> nearest{
        SIZE_MAX, one.rule == Rule::state ? packing_.cell(id) : SIZE_MAX};
    std::size_t height = one.rule == Rule::state ? 0 : 1;
    for (const std::size_t operand : operands) {
      height = std::max(height, heights_[operand] + 1);
      nearest = ranks_[operand] == SIZE_MAX
                    ? nearest
                    : std::min(nearest, {heights_[operand], ranks_[operand]});
    }
    heights_.push_back(one.rule == Rule::companion ? heights_[id - 1] : height);
    ranks_.push_back(one.rule == Rule::companion ? ranks_[id - 1] : nearest.second);
  }
  find_arrays(lowered);
  for (std::size_t i = 0; i < arrays_.size(); ++i) {
    fill_gaps(arrays_[i].form);
    for (const auto operand : {&SeriesArray::u, &SeriesArray::v, &SeriesArray::exponent}) {
      Items whole = in_whole_packs(Items(arrays_[i].*operand));
      arrays_[i].*operand = std::move(whole);
    }
    if (!arrays_[i].form.matrix.empty()) {
      arrays_[i].product.emplace(arrays_[i].form.matrix, packing_, tables);
    }
  }
  for (std::vector<FormArray>* forms : {&rates_, &watched_}) {
    std::ranges::for_each(*forms, [&](FormArray& form) { fill_gaps(form); });
  }
  for (ShapeArray& array : shapes_) {
    array.series = in_whole_packs(array.series);
  }
  find_followed(lowered.recurrences);
  find_loops();
  find_passing();
}

const Items& SeriesArrays::items_of(std::size_t statement) const {
  return statement < arrays_.size() ? arrays_[statement].items
                                    : layout_.states.arrays()[statement - arrays_.size()].items;
}

const SeriesArray* SeriesArrays::array_with(std::size_t id) const {
  return series_[id].rule == Rule::state ? nullptr
                                         : &arrays_[packing_.array_of(id) - rates_.size()];
}

void SeriesArrays::request(Packer& packer, Items series) const {
  std::erase(series, no_series);
  std::erase_if(series, [&](std::size_t id) { return packing_.has(id); });
  for (std::size_t& id : series) {
    id -= series_[id].rule == Rule::companion ? 1U : 0U;
  }
  packer.request(series);
}

void SeriesArrays::request(Packer& packer, const FormArray& form) const {
  for (const FormArray::Slot& slot : form.slots) {
    request(packer, slot.series);
  }
  Items summed = series_in_matrix(form);
  sort_by(summed, [&](std::size_t id) { return ranks_[id]; });
  const Items& cells = layout_.states.cells();
  const auto origin_of = [&](std::size_t id) {
    return Key{ranks_[id] < cells.size() ? layout_.states.array_of(cells[ranks_[id]]) : ranks_[id]};
  };
  for (const Items& alike : split_by(summed, origin_of)) {
    request(packer, alike);
  }
}

void SeriesArrays::find_arrays(const LoweredProblem& lowered) {
  const Recurrences& recurrences = lowered.recurrences;
  const auto kind_of = [&](std::size_t id) {
    const Series& one = series_[id];
    Key kind{static_cast<std::uint64_t>(one.rule), static_cast<std::uint64_t>(one.op),
             static_cast<std::uint64_t>(one.degree), size_class(graph_, one.form)};
    for (const std::size_t operand : one.operands()) {
      kind.push_back(static_cast<std::uint64_t>(series_[operand].degree));
    }
    return kind;
  };
  Packer packer([&](std::size_t id) { return heights_[id]; }, kind_of, true);
  for (SeriesId id = recurrences.rates.size(); !layout_.looped && id < heights_.size(); ++id) {
    if (series_[id].rule != Rule::companion) {
      add_array({id});
    }
  }
  for (const auto& [states, first] : layout_.states.arrays()) {
    const auto forms = mapped(states, [&](std::size_t i) { return recurrences.rates[i]; });
    rates_.push_back(with_matrix_apart(FormAligner(*this, forms, states).form()));
    request(packer, rates_.back());
  }
  for (const auto& [watches, first] : layout_.watches.arrays()) {
    watched_.push_back(FormAligner(*this, mapped(watches, [&](std::size_t i) {
                         return recurrences.watched[i];
                       })).form());
    request(packer, watched_.back());
  }
  for (const Items& shapes : layout_.shapes) {
    shapes_.push_back(
        {mapped(shapes,
                [&](std::size_t i) { return recurrences.stored.at(lowered.shapes[i].argument); }),
         shapes});
    request(packer, shapes_.back().series);
  }
  for (std::size_t done = 0; layout_.looped;) {
    for (; done < arrays_.size(); ++done) {
      for (const Items& operands : {arrays_[done].u, arrays_[done].v, arrays_[done].exponent}) {
        request(packer, operands);
      }
      request(packer, arrays_[done].form);
    }
    const auto items = packer.next();
    if (!items) {
      break;
    }
    add_array(*items);
  }
}

void SeriesArrays::add_array(const Items& items) {
  const FormAligner aligner(*this, mapped(items, [&](std::size_t id) { return series_[id].form; }));
  const auto by_length =
      split_by(items, [&](std::size_t id) { return Key{series_[id].form.terms.size()}; });
  if (!aligner.is_regular() && by_length.size() > 1 && layout_.team == 1) {
    std::ranges::for_each(by_length, [&](const Items& alike) { add_array(alike); });
    return;
  }
  SeriesArray array{.items = items, .form = aligner.form()};
  const Series first = series_[items[0]];
  const bool is_product = first.rule == Rule::linear && array.form.slots.empty() &&
                          std::ranges::count(array.form.constant, zero_) == std::ssize(items);
  array.form = is_product ? array.form : with_matrix_apart(array.form);
  const auto operands = mapped(items, [&](std::size_t id) { return series_[id].operands(); });
  for (std::size_t i = 0; i < items.size(); ++i) {
    const std::array lists{first.rule == Rule::quotient ? &array.v : &array.u, &array.v,
                           &array.exponent};
    // The factors of a product stand in the same order in every group.
    const bool swaps = layout_.looped && first.rule == Rule::product &&
                       series_[operands[i][0]].degree == series_[operands[i][1]].degree &&
                       std::pair(heights_[operands[i][0]], ranks_[operands[i][0]]) >
                           std::pair(heights_[operands[i][1]], ranks_[operands[i][1]]);
    for (std::size_t j = 0; j < operands[i].size(); ++j) {
      lists.at(j)->push_back(operands[i][swaps ? 1 - j : j]);
    }
    array.constant.push_back(series_[items[i]].constant);
  }
  packing_.add(items);
  arrays_.push_back(std::move(array));
  if (items[0] + 1 < heights_.size() && series_[items[0] + 1].rule == Rule::companion) {
    arrays_.push_back({.items = mapped(items, [](std::size_t id) { return id + 1; }), .u = items});
    packing_.add(arrays_.back().items);
  }
}

Items SeriesArrays::add_series(std::size_t count, int degree, FormArray form) {
  Items items = items_from(series_.size(), count);
  series_.resize(series_.size() + count, {.rule = Rule::linear, .degree = degree});
  form.constant.assign(count, zero_);
  packing_.add(items);
  arrays_.push_back({.items = items, .form = std::move(form)});
  return items;
}

FormArray SeriesArrays::with_matrix_apart(FormArray form) {
  if (const std::size_t count = form.matrix.size(); count > 0) {
    const Items sums =
        add_series(count, unbounded_degree, {.matrix = std::exchange(form.matrix, {})});
    form.slots.insert(form.slots.begin(), {sums, Items(count, one_)});
  }
  return form;
}

/// A gap takes what lies beside its neighbour's series, so that the slot may still be one run.
void SeriesArrays::fill_gaps(FormArray& form) const {
  const Items& cells = packing_.cells();
  for (FormArray::Slot& slot : form.slots) {
    Items& series = slot.series;
    const auto fill = [&](std::size_t gap, std::size_t neighbour) {
      if (series[gap] == no_series && series[neighbour] != no_series) {
        const std::size_t cell = packing_.cell(series[neighbour]) + gap - neighbour;
        const bool goes_on = cell < cells.size() &&
                             packing_.array_of(cells[cell]) == packing_.array_of(series[neighbour]);
        series[gap] = goes_on ? cells[cell] : series[neighbour];
      }
    };
    for (std::size_t i = 1; i < series.size(); ++i) {
      fill(i, i - 1);
    }
    for (std::size_t i = series.size() - 1; i > 0; --i) {
      fill(i - 1, i);
    }
  }
}

/// A recurrence reads all the terms of its operands, so those that do not line up are copied.
Items SeriesArrays::in_whole_packs(const Items& series) {
  if (packing_.packs_of(series)) {
    return series;
  }
  const Items sources = all_equal(series) ? Items{series[0]} : series;
  if (!copies_.contains(sources)) {
    const auto degrees = mapped(sources, [&](std::size_t id) { return series_[id].degree; });
    copies_[sources] = add_series(sources.size(), std::ranges::max(degrees),
                                  {.slots = {{sources, Items(sources.size(), one_)}}});
  }
  Items copy = copies_[sources];
  copy.resize(series.size(), copy[0]);
  return copy;
}

void SeriesArrays::find_followed(const Recurrences& recurrences) {
  const std::set<SeriesId> wanted = recurrences.followed_series();
  std::set<std::size_t> packs;
  for (Items alike : split_by({wanted.begin(), wanted.end()},
                              [&](std::size_t id) { return Key{packing_.array_of(id)}; })) {
    std::ranges::sort(alike, {}, [&](std::size_t id) { return packing_.cell(id); });
    const Items whole = in_whole_packs(alike);
    std::ranges::copy(packing_.packs_of(whole).value(), std::inserter(packs, packs.end()));
  }
  followed_.assign(packs.begin(), packs.end());
}

void SeriesArrays::find_loops() {
  const std::size_t count = arrays_.size();
  for (std::size_t i = 0; i < count + rates_.size(); ++i) {
    const std::size_t first = items_of(i)[0];
    schedule_.add({items_of(i).size(),
                   i >= count ? series_.size() + i : (first < heights_.size() ? first : 0),
                   i < count && arrays_[i].product});
  }
  for (std::size_t i = 0; i < count + rates_.size(); ++i) {
    const FormArray& form = i < count ? arrays_[i].form : rates_[i - count];
    std::vector<Items> lists{series_in_matrix(form)};
    std::ranges::transform(form.slots, std::back_inserter(lists), &FormArray::Slot::series);
    if (i < count) {
      lists.insert(lists.end(), {arrays_[i].u, arrays_[i].v, arrays_[i].exponent});
    }
    for (const Items& list : lists) {
      const Items places = mapped(list, [&](std::size_t id) { return packing_.array_of(id); });
      for (const std::size_t place : std::set(places.begin(), places.end())) {
        if (place >= rates_.size()) {
          schedule_.note_read(i, place - rates_.size(),
                              list == arrays_[place - rates_.size()].items);
        }
      }
    }
  }
  schedule_.finish();
}

Items SeriesArrays::stored() const {
  std::set<std::size_t> stored;
  const auto add = [&](const Items& series) { stored.insert(series.begin(), series.end()); };
  for (const SeriesArray& array : arrays_) {
    std::ranges::for_each(std::array{array.u, array.v, array.exponent}, add);
    add(series_[array.items[0]].work() == Series::Work::recursion ? array.items : Items{});
  }
  for (const FormArray& form : watched_) {
    add(series_in(form));
  }
  for (const ShapeArray& array : shapes_) {
    add(array.series);
  }
  for (const std::size_t pack : followed_) {
    stored.insert(packing_.cells()[pack * layout_.team]);
  }
  return packing_.packs_with_some([&](std::size_t id) { return stored.contains(id); });
}

/// Mixed precision reads the values of those that have a part that is a polynomial in t.
void SeriesArrays::find_passing() {
  const Items kept = layout_.looped ? stored() : items_from(0, packing_.packs());
  const auto is_endless = [&](std::size_t id) { return series_[id].degree == unbounded_degree; };
  for (std::size_t i = 0; i < arrays_.size(); ++i) {
    SeriesArray& array = arrays_[i];
    array.is_passing = series_[array.items[0]].rule == Rule::linear && schedule_.is_local(i) &&
                       std::ranges::count(array.form.constant, zero_) == std::ssize(array.items) &&
                       std::ranges::all_of(series_in(array.form), is_endless) &&
                       std::ranges::none_of(array.items, [&](std::size_t id) {
                         return std::ranges::binary_search(kept, packing_.pack(id));
                       });
  }
}

}  // namespace episweep
